"""Opening and closing runs in weeklong's MLflow experiment."""

import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from mlflow import entities
from mlflow.exceptions import MlflowException

from weeklong.errors import InputError, StoreDownError, WeeklongError, first_line
from weeklong.progress import console
from weeklong.storage import Location
from weeklong.tracking import store
from weeklong.tracking.code_version import code_version
from weeklong.tracking.database import files_folder
from weeklong.tracking.run import Run, safe_values
from weeklong.tracking.unsent import FILES, RUN_FILE, Unsent, chosen_store, waiting_folder
from weeklong.uris import without_secrets
from weeklong.workspace import Workspace

# Without this tag MLflow's UI opens on its pages for language models, where runs are not shown.
_EXPERIMENT_TAGS = {"mlflow.experimentKind": "custom_model_development"}


class Tracker:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.uri = store.tracking_uri(workspace)
        self.client = store.connect(workspace)
        with store.store_errors(self.uri):
            experiment = self._open_experiment(os.environ.get("MLFLOW_EXPERIMENT_NAME") or "weeklong")
        self.experiment_id, self.files_uri = str(experiment.experiment_id), str(experiment.artifact_location)
        if self.files_uri.startswith("s3:") and not find_spec("boto3"):  # say so before the work, not after
            raise store.lacking_library(self.uri, "boto3")
        self._add_waiting_runs()

    @classmethod
    def unless_down(cls, workspace: Workspace) -> "Tracker | None":
        """Return None, with a warning, if the store does not answer. One that refuses is still an error."""
        try:
            return cls(workspace)
        except StoreDownError as error:
            console.print(f"Warning: {first_line(error)}\nGoing on without it for now.")
            return None

    def _open_experiment(self, name: str) -> entities.Experiment:
        found = self.client.get_experiment_by_name(name)
        if found is None:
            # Left to itself, a database store puts files in the current directory.
            files = None if store.is_server(self.uri) else files_folder(self.workspace).as_uri()
            try:
                return self.client.get_experiment(
                    self.client.create_experiment(name, files, _EXPERIMENT_TAGS)
                )
            except MlflowException:
                found = self.client.get_experiment_by_name(name)  # another job may have been first
                if found is None:
                    raise
        if found.lifecycle_stage != "active":
            raise InputError(
                f"The MLflow experiment '{name}' was deleted. Restore it with `mlflow experiments restore "
                f"-x {found.experiment_id}`, or set MLFLOW_EXPERIMENT_NAME to another name."
            )
        return found

    @contextmanager
    def run(
        self,
        name: str,
        kind: str,
        *,
        settings: Mapping[str, Any] | None = None,
        tags: Mapping[str, Any] | None = None,
        parent: Run | None = None,
        run_id: str | None = None,
    ) -> Iterator[Run]:
        """Start a run, and end it after the block."""
        run = self.start(name, kind, tags=tags, parent=parent, run_id=run_id)
        try:
            if settings:
                run.log_settings(settings)
            yield run
        except BaseException as error:
            with suppress(Exception):  # a store that is down must not hide the first failure
                self.end(run, error)
            raise
        self.end(run)

    def start(
        self,
        name: str,
        kind: str,
        *,
        tags: Mapping[str, Any] | None = None,
        parent: Run | None = None,
        run_id: str | None = None,
        time_ms: int | None = None,
    ) -> Run:
        """Start a run, or reopen that of `run_id`. If the store no longer has it, a new one starts."""
        all_tags = {**(tags or {}), **code_version(), "weeklong.kind": kind}
        all_tags["mlflow.source.name"] = f"weeklong {kind}"
        if parent:
            all_tags["mlflow.parentRunId"] = parent.id
        with store.store_errors(self.uri):
            stored = self._find(run_id) if run_id else None
            if stored:
                self.client.update_run(stored.info.run_id, status="RUNNING")
                Run(self.client, stored.info.run_id).set_tags(all_tags)
            else:
                stored = self.client.create_run(
                    self.experiment_id, time_ms, safe_values(all_tags), name[:250]
                )
            if "weeklong.error" in stored.data.tags:
                self.client.delete_tag(stored.info.run_id, "weeklong.error")
        return Run(self.client, stored.info.run_id, stored.data.params)

    def end(self, run: Run, error: BaseException | None = None, time_ms: int | None = None) -> None:
        """End as FINISHED, as KILLED if `error` is an interruption, or as FAILED."""
        status = "FINISHED" if error is None else "FAILED" if isinstance(error, Exception) else "KILLED"
        with store.store_errors(self.uri):
            self.client.set_terminated(run.id, status, time_ms)
        if error is not None:
            run.set_tags({"weeklong.error": f"{type(error).__name__}: {error}"})

    def start_unsent(self, unsent: Unsent) -> Run:
        return self.start(unsent.name, unsent.kind, run_id=unsent.run_id, time_ms=unsent.time_ms)

    def finish(self, run: Run, unsent: Unsent, folder: Path) -> str:
        """Send a run's final figures and the files in its waiting `folder`, end it, and return its id."""
        run.log_metrics(unsent.metrics)
        if (folder / FILES).is_dir():
            run.log_files(folder / FILES)
        with store.store_errors(self.uri):
            self.client.update_run(run.id, name=without_secrets(unsent.name)[:250])
        self.end(run, time_ms=unsent.end_ms)
        return run.id

    def _add_waiting_runs(self) -> None:
        """Send the runs that wait in the workspace. One that cannot be sent stays there, and stops nothing."""
        folder = waiting_folder(self.workspace)
        if not folder.is_dir():
            return
        with suppress(Timeout, PermissionError), FileLock(folder / ".lock", timeout=0):
            for file in folder.glob(f"*/{RUN_FILE}"):
                try:
                    if (unsent := Unsent.read(Location.of(file))).store != chosen_store():
                        continue
                    run = self.start_unsent(unsent)
                    unsent.model_copy(update={"run_id": run.id}).write(Location.of(file))
                    run.describe(unsent)
                    run.log_new_points(unsent.points)
                    self.finish(run, unsent, file.parent)
                except WeeklongError as error:
                    console.print(f"Warning: the run in {file.parent} is not in MLflow yet: {error}")
                else:
                    shutil.rmtree(file.parent)

    def _find(self, run_id: str) -> entities.Run | None:
        try:
            found = self.client.get_run(run_id)
        except MlflowException as error:
            if error.error_code == "RESOURCE_DOES_NOT_EXIST":
                return None
            raise
        return found if found.info.lifecycle_stage == "active" else None
