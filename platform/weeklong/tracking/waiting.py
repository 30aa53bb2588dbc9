"""Runs that wait in the workspace until MLflow is next opened, which would take longer than their work did."""

import os
import shutil
import time
import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import FileLock, Timeout

from weeklong.errors import WeeklongError
from weeklong.progress import console
from weeklong.shards.reader import ShardSet
from weeklong.storage import Location
from weeklong.tracking.code_version import code_version
from weeklong.workspace import Workspace

if TYPE_CHECKING:
    from weeklong.tracking.tracker import Tracker

FORMAT_VERSION = 1
RUN_FILE = "run.json"


def can_wait() -> bool:
    """A store or an experiment that the user has named gets its runs at once."""
    return not (os.environ.get("MLFLOW_TRACKING_URI") or os.environ.get("MLFLOW_EXPERIMENT_NAME"))


def leave_run(
    workspace: Workspace,
    name: str,
    kind: str,
    settings: Mapping[str, Any],
    data: ShardSet,
    metrics: Mapping[str, float],
    files: Path,
) -> None:
    folder = workspace.mlflow / "waiting" / uuid.uuid4().hex
    shutil.copytree(files, folder / "files")
    described = {"name": name, "kind": kind, "settings": dict(settings), "metrics": dict(metrics)}
    Location.of(folder / RUN_FILE).write_json(
        described
        | {
            "format_version": FORMAT_VERSION,
            "time_ms": int(time.time() * 1000),
            "tags": code_version() | {"simulated": data.manifest.simulated},
            "dataset": [data.manifest.dataset, data.fingerprint, str(data.location)],
        }
    )


def add_waiting_runs(tracker: "Tracker") -> None:
    """One that cannot be added stays where it is, and does not stop the command that came by."""
    folder = tracker.workspace.mlflow / "waiting"
    if not (can_wait() and folder.is_dir()):
        return
    with suppress(Timeout, PermissionError), FileLock(folder / ".lock", timeout=0):
        for file in folder.glob(f"*/{RUN_FILE}"):
            try:
                left = Location.of(file).read_versioned(FORMAT_VERSION)
                run = tracker.start(left["name"], left["kind"], time_ms=left["time_ms"])
                run.set_tags(left["tags"])
                run.log_settings(left["settings"])
                run.log_dataset(*left["dataset"])
                run.log_metrics(left["metrics"])
                run.log_files(file.parent / "files")
                tracker.end(run, time_ms=left["time_ms"])
            except WeeklongError as error:
                console.print(f"Warning: the run in {file.parent} is not in MLflow yet: {error}")
            else:
                shutil.rmtree(file.parent)
