"""The workspace's own MLflow database: making it, and bringing it up to date whenever it is opened."""

import os
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

from filelock import FileLock
from sqlalchemy import URL

from weeklong.errors import WeeklongError
from weeklong.progress import console
from weeklong.storage import Location
from weeklong.workspace import Workspace

_PLACES = (
    ("experiments", "artifact_location"),
    ("runs", "artifact_uri"),
    ("logged_models", "artifact_location"),
    ("model_versions", "source"),
    ("model_versions", "storage_location"),
)
"""The tables and columns in which MLflow keeps the absolute address of a folder."""


def database_file(workspace: Workspace) -> Path:
    return workspace.mlflow / "mlflow.db"


def files_folder(workspace: Workspace) -> Path:
    return workspace.mlflow / "artifacts"


def sqlite_uri(file: Path) -> str:
    return URL.create("sqlite", database=str(file)).render_as_string()


def make_ready(workspace: Workspace) -> None:
    """Create the database, or fit an existing one to the installed MLflow and to the workspace's place."""
    file = database_file(workspace)
    with FileLock(workspace.mlflow / "create.lock"):
        if not file.exists():
            from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

            partial = _partial(workspace)
            SqlAlchemyStore(sqlite_uri(partial), files_folder(workspace).as_uri()).engine.dispose()
            partial.rename(file)
        _upgrade_schema(workspace)
        with closing(sqlite3.connect(file, timeout=60)) as database, database:
            _follow_move(database, files_folder(workspace))
            _detach_models_from_runs(database, files_folder(workspace))


def _upgrade_schema(workspace: Workspace) -> None:
    """Migrate a copy of the database to the installed MLflow, and keep the old one beside it."""
    from mlflow.store.db.utils import _get_latest_schema_revision

    file = database_file(workspace)
    with closing(sqlite3.connect(file, timeout=60)) as old:
        (revision,) = old.execute("SELECT version_num FROM alembic_version").fetchone()
        if revision == _get_latest_schema_revision():
            return
        with closing(sqlite3.connect(partial := _partial(workspace))) as new:
            old.backup(new)
    command = [sys.executable, "-m", "mlflow", "db", "upgrade", sqlite_uri(partial)]
    if (done := subprocess.run(command, capture_output=True, text=True)).returncode:
        raise WeeklongError(
            f"This MLflow cannot read {file}, which is unchanged. If a newer MLflow wrote it, install that. "
            f"The cause: {done.stderr.strip().splitlines()[-1]}"
        )
    kept = shutil.copy2(file, file.with_name(f"mlflow-before-{re.sub('[^0-9a-z]', '', revision)}.db"))
    partial.replace(file)
    console.print(f"Upgraded {file} for this version of MLflow. The old database is kept as {kept}.")


def _partial(workspace: Workspace) -> Path:
    """Return a name to build the database under: MLflow's migrations survive neither a race nor a kill."""
    for leftover in workspace.mlflow.glob("partial-*"):
        leftover.unlink()
    return workspace.mlflow / f"partial-{os.urandom(4).hex()}.db"


def _follow_move(database: sqlite3.Connection, files: Path) -> None:
    """Point the addresses from where the workspace used to be to where it is."""
    here = files.as_uri()
    # The experiment 0 shows where the database was made. A later one may show another place of the workspace.
    places = database.execute("SELECT artifact_location FROM experiments").fetchall()
    earlier = {
        found[1] for (uri,) in places if (found := re.fullmatch(r"(file:.*/mlflow/artifacts)(/0)?", uri))
    }
    for there in earlier - {here}:
        for table, column in _PLACES:
            within = f"instr({column} || '/', :there || '/') = 1"
            addresses = {"here": here, "there": there}
            if table != "experiments":
                for (uri,) in database.execute(f"SELECT {column} FROM {table} WHERE {within}", addresses):
                    _fetch_stray(_path(uri), _path(here + uri.removeprefix(there)))
            database.execute(
                f"UPDATE {table} SET {column} = :here || substr({column}, length(:there) + 1) WHERE {within}",
                addresses,
            )


def _fetch_stray(old: Path, new: Path) -> None:
    """Releases before 0.3 wrote a copied workspace's new files into the original. Bring them home once."""
    if ".." not in new.parts and not new.exists() and os.access(old, os.R_OK):
        _copy_whole(old, new)


def _detach_models_from_runs(database: sqlite3.Connection, files: Path) -> None:
    """Releases before 0.3 kept a model among its run's files, which `mlflow gc` deletes with the run."""
    in_a_run = re.compile(re.escape(files.as_uri()) + r"/(\w{32})/artifacts/(model-\w{8})")
    for (source,) in database.execute("SELECT DISTINCT source FROM model_versions").fetchall():
        if not (found := in_a_run.fullmatch(source or "")) or not _path(source).is_dir():
            continue
        # Those releases also named weeklong as a package to install, and we publish none of that name.
        for name in ("requirements.txt", "conda.yaml"):
            file = Location.of(_path(source) / name)
            file.write_bytes(re.sub(rb"(?m)^[ -]*weeklong==.*\n?", b"", file.read_bytes()))
        own = files / "models" / "-".join(found.groups()) / "artifacts"
        if not own.exists():
            _copy_whole(_path(source), own)
        database.execute(
            "UPDATE model_versions SET source = ?1, storage_location = ?1 WHERE source = ?2",
            (own.as_uri(), source),
        )


def _copy_whole(source: Path, target: Path) -> None:
    partial = shutil.copytree(source, target.with_name(f"{target.name}.partial"), dirs_exist_ok=True)
    partial.rename(target)


def _path(uri: str) -> Path:
    from mlflow.utils.file_utils import local_file_uri_to_path

    return Path(local_file_uri_to_path(uri))
