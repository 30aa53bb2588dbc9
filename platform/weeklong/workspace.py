"""The one folder that holds weeklong's state."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import filelock
import platformdirs

from weeklong.errors import InputError
from weeklong.storage import Location

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Workspace:
    root: Path

    @classmethod
    def open(cls, home: str | Path | None = None) -> "Workspace":
        """Open or create the workspace at `home`, else `WEEKLONG_HOME`, else the user's data directory.

        The current directory is never the default: under `ray job submit --working-dir` it is a copy.
        """
        chosen = home or os.environ.get("WEEKLONG_HOME") or platformdirs.user_data_dir("weeklong")
        if "://" in str(chosen):
            raise InputError(f"The workspace must be a local folder, not {chosen}.")
        root = Path(chosen).expanduser().absolute()
        marker = Location.of(root) / "workspace.json"
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not marker.exists():
                marker.write_json({"format_version": FORMAT_VERSION})
        except OSError as error:
            raise InputError(f"Cannot use {root} as the workspace: {error}. Set another --home.") from error
        marker.read_versioned(FORMAT_VERSION)
        return cls(root)

    @property
    def datasets(self) -> Path:
        """Downloaded and simulated recordings."""
        return self.root / "datasets"

    @property
    def shards(self) -> Path:
        """Shards of raw files that were given as `--data`."""
        return self.root / "shards"

    @property
    def checkpoints(self) -> Path:
        return self.root / "checkpoints"

    @property
    def results(self) -> Path:
        """Outputs of commands that were given no `--out`."""
        return self.root / "results"

    @property
    def mlflow(self) -> Path:
        return self.root / "mlflow"

    @property
    def logs(self) -> Path:
        return self.root / "logs"

    def output(self, out: str | None, command: str, *identity: object) -> Location:
        """`out`, or a folder under `results` that the same command finds again, and so resumes in."""
        digest = hashlib.sha256(repr(identity).encode()).hexdigest()[:12]
        return Location.of(out or self.results / f"{command}-{digest}")

    @contextmanager
    def only_writer(self, folder: Location, refusal: str) -> Iterator[None]:
        """Refuse while another job of this workspace holds `folder`. A killed job leaves no lock behind."""
        (locks := self.root / "locks").mkdir(exist_ok=True)
        lock = filelock.FileLock(locks / hashlib.sha256(str(folder).encode()).hexdigest()[:16])
        try:
            lock.acquire(timeout=0)
        except filelock.Timeout:
            raise InputError(refusal) from None
        try:
            yield
        finally:
            lock.release()
