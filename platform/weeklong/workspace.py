"""The one folder that holds weeklong's state.

Its subfolders hold health data, so only their owner may enter them, unless the owner has shared the workspace.
"""

import hashlib
import os
import secrets
import stat
import sys
from dataclasses import dataclass
from pathlib import Path

import filelock
import platformdirs

from weeklong.errors import InputError
from weeklong.progress import note
from weeklong.storage import Location, local_path

FORMAT_VERSION = 1
MARKER_NAME = "workspace.json"
FOLDERS = ("datasets", "shards", "checkpoints", "results", "mlflow", "logs", "locks")
OWNER_ONLY = 0o700


@dataclass(frozen=True)
class Workspace:
    root: Path

    @classmethod
    def open(cls, home: str | Path | None = None) -> "Workspace":
        """Open or create the workspace at `home`, else `WEEKLONG_HOME`, else the user's data directory.

        The current directory is never the default: under `ray job submit --working-dir` it is a copy.
        """
        chosen = home or os.environ.get("WEEKLONG_HOME") or platformdirs.user_data_dir("weeklong")
        workspace = cls(local_path(chosen, "The workspace"))
        try:
            workspace.root.mkdir(mode=OWNER_ONLY, parents=True, exist_ok=True)
            if not workspace._marker.exists():
                workspace._marker.write_json({"format_version": FORMAT_VERSION})
            workspace._set_access()
        except OSError as error:
            raise InputError(
                f"Cannot use {workspace.root} as the workspace: {error}. Set another --home."
            ) from error
        if not os.access(os.path.expanduser("~"), os.W_OK):  # noqa: PTH111 (Path raises where there is no home)
            # Numba and Matplotlib keep their caches there, in this process and in its workers.
            os.environ.setdefault("XDG_CACHE_HOME", str(workspace.root / "cache"))
        return workspace

    @property
    def shared(self) -> bool:
        return bool(self._marker.read_versioned(FORMAT_VERSION).get("shared"))

    def share(self, shared: bool) -> None:
        """Let in whoever the workspace's own folder lets in, or else the owner alone."""
        self._marker.write_json({"format_version": FORMAT_VERSION, "shared": shared})
        self._set_access()

    @property
    def _marker(self) -> Location:
        return Location.of(self.root) / MARKER_NAME

    def _set_access(self) -> None:
        """Done at each opening, since unpacking or copying a workspace often resets its permissions.

        The workspace's own folder is left as it is: it may hold other things of the user's.
        """
        mode = stat.S_IMODE(self.root.stat().st_mode) if self.shared else OWNER_ONLY
        for name in FOLDERS:
            (self.root / name).mkdir(mode, exist_ok=True)
        if sys.platform == "win32":  # a folder there takes the access list of its parent
            return
        modes = dict.fromkeys(FOLDERS, mode) | {MARKER_NAME: mode & 0o666}
        for name, wanted in modes.items():
            found = (self.root / name).stat()
            if found.st_uid == os.getuid() and stat.S_IMODE(found.st_mode) != wanted:
                (self.root / name).chmod(wanted)
        if mode == OWNER_ONLY and self.shards.stat().st_mode & 0o077:
            note(f"{self.root} could not be made private. If others use this machine, set another --home.")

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

    @property
    def secret(self) -> bytes:
        """A random key, made at first use. Registered models hold people's IDs only as hashes under this key."""
        file = Location.of(self.mlflow / "secret")
        if not file.exists():
            with filelock.FileLock(self.root / "locks" / "secret"):
                if not file.exists():
                    file.write_bytes(secrets.token_bytes(32))
        return file.read_bytes()

    def output(self, out: str | None, command: str, *identity: object) -> Location:
        """Return `out`, or a folder under `results` that the same command finds again, and so resumes in.

        The folder is named by the `repr` of `identity`, so renaming one of its classes would orphan users' results.
        """
        digest = hashlib.sha256(repr(identity).encode()).hexdigest()[:12]
        return Location.of(out or self.results / f"{command}-{digest}")
