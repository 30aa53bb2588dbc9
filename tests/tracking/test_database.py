"""The workspace's own database, when the workspace is copied and when MLflow is upgraded."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from weeklong.errors import WeeklongError
from weeklong.tracking import registry
from weeklong.tracking.tracker import Tracker
from weeklong.workspace import Workspace


@pytest.fixture
def copy_of(tmp_path):
    def copy(workspace, name):
        shutil.copytree(workspace.mlflow, tmp_path / name / "mlflow")
        return Workspace.open(tmp_path / name)

    return copy


def files_in(workspace):
    return {file: file.read_bytes() for file in workspace.mlflow.rglob("*") if file.is_file()}


def card_of(workspace, name):
    return (registry.fetch_bundle(workspace, name) / "bundle.json").read_text()


def test_a_copy_reads_and_writes_only_within_itself(tracker, copy_of, register):
    original = copy_of(tracker.workspace, "a")
    register(Tracker(original), "first", "1")
    copy, before = copy_of(original, "a b, blå 100%"), files_in(original)
    register(Tracker(copy), "second", "2")
    assert files_in(original) == before

    shutil.rmtree(original.root)
    assert (card_of(copy, "first"), card_of(copy, "second")) == ("1", "2")
    assert not original.root.exists()


def test_files_that_an_earlier_release_left_in_the_original_are_brought_home(tracker, copy_of, register):
    original = copy_of(tracker.workspace, "a")
    register(Tracker(original), "stray", "kept")
    copy = copy_of(original, "b")
    shutil.rmtree(copy.mlflow / "artifacts")
    Tracker(copy)
    shutil.rmtree(original.root)
    assert card_of(copy, "stray") == "kept"


def with_older_schema(file):
    """Make the database that an MLflow with three migrations less would have made."""
    from alembic import command
    from alembic.script import ScriptDirectory
    from mlflow.store.db.utils import _get_alembic_config

    config = _get_alembic_config(f"sqlite:///{file}")
    command.downgrade(config, list(ScriptDirectory.from_config(config).walk_revisions())[3].revision)


@pytest.mark.thorough
def test_the_workspaces_old_schema_is_upgraded_and_the_old_database_kept(tracker, copy_of, register, capsys):
    run = register(tracker, "from-before", "kept")
    workspace = copy_of(tracker.workspace, "old")
    with_older_schema(workspace.mlflow / "mlflow.db")
    assert Tracker.unless_down(workspace).client.get_run(run.id).info.status == "FINISHED"
    assert card_of(workspace, "from-before") == "kept"
    (kept,) = workspace.mlflow.glob("mlflow-before-*.db")
    assert str(kept) in capsys.readouterr().err


def test_another_databases_old_schema_is_no_outage(tracker, tmp_path, monkeypatch):
    file = shutil.copy(tracker.workspace.mlflow / "mlflow.db", tmp_path / "group.db")
    with closing(sqlite3.connect(file)) as database, database:
        database.execute("UPDATE alembic_version SET version_num = '451aebb31d03'")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{file}")
    with pytest.raises(WeeklongError, match=r"mlflow db upgrade sqlite:///.*group.db"):
        Tracker.unless_down(tracker.workspace)
