"""What a run has logged and MLflow does not have yet, in the form in which it waits on disk."""

import os
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel

from weeklong.settings import parse
from weeklong.storage import Location
from weeklong.uris import without_secrets
from weeklong.workspace import Workspace

FORMAT_VERSION = 1
RUN_FILE = "run.json"
FILES = "files"
"""In a waiting run's folder, these are its `Unsent` and the files that are to be stored with it."""


class Point(NamedTuple):
    step: int
    time_ms: int
    metrics: dict[str, float | None]


class Unsent(BaseModel):
    format_version: int = FORMAT_VERSION
    name: str = ""
    kind: str = ""
    time_ms: int | None = None
    end_ms: int | None = None
    tags: dict[str, Any] = {}
    settings: dict[str, Any] = {}
    dataset: tuple[str, str, str] | None = None
    """Its name, its fingerprint and where it lies."""
    metrics: dict[str, float | None] = {}
    points: list[Point] = []
    """Of curves over steps."""
    run_id: str | None = None
    """Set if MLflow has the run already, though not all of it."""
    store: str = ""
    """As `chosen_store` gave it. A run is sent only to the store that it was meant for."""

    @classmethod
    def read(cls, file: Location) -> "Unsent":
        return parse(cls, file.read_versioned(FORMAT_VERSION), str(file))

    def write(self, file: Location) -> None:
        file.write_bytes(self.model_dump_json(fallback=str).encode())


def chosen_store() -> str:
    """Return the store and the experiment that the user has named. For the workspace's own, that is empty."""
    names = (os.environ.get(name, "") for name in ("MLFLOW_TRACKING_URI", "MLFLOW_EXPERIMENT_NAME"))
    return without_secrets(" ".join(names)).strip()


def waiting_folder(workspace: Workspace) -> Path:
    """Return the folder in which finished runs wait until MLflow is next opened."""
    return workspace.mlflow / "waiting"
