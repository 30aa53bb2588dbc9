"""A user upgrades, and goes on in the workspace and with the results that each release left."""

import json
import runpy
import shutil

import numpy as np
import pandas as pd
import pytest
from tests.released import record_workspace as recorded

from weeklong import load_model, measure
from weeklong.shards.reader import ShardSet
from weeklong.storage import Location
from weeklong.sweeps.folder import SweepFolder
from weeklong.tracking.tracker import Tracker
from weeklong.workspace import Workspace

RELEASES = sorted(file.parent.name for file in recorded.HERE.glob(f"*/{recorded.ARCHIVE}"))


@pytest.fixture(params=RELEASES)
def left(request, tmp_path, monkeypatch):
    recorded.unpack(recorded.HERE / request.param, tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("WEEKLONG_HOME", str(tmp_path / "home"))
    return tmp_path


@pytest.fixture
def client(left):
    return Tracker(Workspace.open(left / "home")).client


def runs_of(client, kind):
    experiment = client.get_experiment_by_name("weeklong").experiment_id
    return client.search_runs([experiment], f"tags.`weeklong.kind` = '{kind}'")


def test_runs_keep_their_scores_and_files(left, client):
    (run,) = runs_of(client, "evaluate")
    assert run.data.metrics["macro_f1"] == json.loads((left / "scores/metrics.json").read_text())["macro_f1"]
    assert "report.html" in [file.path for file in client.list_artifacts(run.info.run_id)]
    assert [len(runs_of(client, kind)) for kind in ("ingest", "pretrain", "predict", "sweep")] == [1, 2, 1, 1]


@pytest.mark.parametrize("uri", ["walker", "models:/walker/1", "models:/walker@best"])
def test_the_registry_gives_the_same_model(left, uri):
    for copy in (left / "home/mlflow/models").iterdir():
        copy.rename(left / copy.name)
    model = load_model(uri)
    windows = pd.read_csv("study/sim001.csv")[list(model.channels)].to_numpy()[: model.window_samples].T[None]
    np.testing.assert_allclose(model(windows), np.load("probabilities.npy"), atol=0.002)


def test_the_python_script_gives_the_same_tables(left):
    before = {file: pd.read_parquet(file) for file in left.glob("*.parquet")}
    for file in before:
        file.unlink()
    runpy.run_path("script.py")
    assert len(before) == 3
    for file, then in before.items():
        now = pd.read_parquet(file)[then.columns]
        if "embedding" in then:
            np.testing.assert_allclose(
                np.stack(now.pop("embedding")), np.stack(then.pop("embedding")), atol=0.05
            )
        if "cadence_spm" in then:  # the changelog lists these corrections
            kept = then.activity != "cycling_standing"
            now, then = (
                table[kept].drop(columns=["cadence_spm", "movement_g", "spread_g"]) for table in (now, then)
            )
        pd.testing.assert_frame_equal(now, then, atol=0.02)  # 16-bit arithmetic, where the processor has it


def test_the_paused_run_goes_on_in_its_mlflow_run(left, client, weeklong, ray_cluster, capsys):
    assert weeklong(*recorded.PAUSED.split()) == 0
    assert "going on from step" in " ".join(capsys.readouterr().err.split())
    run_id = client.get_model_version("paused", 1).run_id
    assert [run.info.status for run in runs_of(client, "pretrain")] == ["FINISHED"] * 2
    assert max(point.step for point in client.get_metric_history(run_id, "loss")) == 400


def test_nothing_is_read_or_written_where_the_workspace_was_made(left, client):
    with Tracker(Workspace.open(left / "home")).run("new", "evaluate", settings={"a": 1}) as run:
        pass
    places = [
        client.get_run(run.id).info.artifact_uri,
        *(one.source for one in client.search_model_versions()),
    ]
    assert all(place.startswith((left / "home").as_uri()) for place in places)
    assert not recorded.MADE_IN.exists()


def test_a_model_outlasts_its_runs_files_and_requires_no_strangers_package(left, client):
    version = client.get_model_version("walker", 1)
    for folder in (f"artifacts/{version.run_id}", "models"):
        shutil.rmtree(left / "home/mlflow" / folder)
    assert load_model("walker").labels
    stated = [file.read_text() for name in ("requirements.txt", "conda.yaml") for file in left.rglob(name)]
    assert stated and all("torch==" in text and "weeklong" not in text for text in stated)


def test_its_folders_become_private(left):
    Workspace.open()
    assert {folder.stat().st_mode & 0o777 for folder in (left / "home").iterdir() if folder.is_dir()} == {
        0o700
    }


def test_an_exported_model_no_longer_names_its_subjects(left, weeklong):
    assert weeklong("export", "--model", "walker", "--bundle", "--out", "passed-on") == 0
    assert "sim00" not in (left / "passed-on/bundle.json").read_text()


@pytest.mark.parametrize("left", RELEASES[:2], indirect=True)
def test_no_other_study_replaces_its_results(left, weeklong, capsys):
    """Later releases record that this study is simulated, and such results may be replaced."""
    (left / "other").mkdir()
    shutil.copy(left / "study/sim001.csv", left / "other/P1.csv")
    assert weeklong("predict", "other", "--out", "days") == 2
    assert "another study" in capsys.readouterr().err


@pytest.mark.parametrize("left", RELEASES[1:], indirect=True)
def test_ingesting_again_keeps_everybody(left, weeklong, ray_cluster):
    before = ShardSet.open("shards")
    assert weeklong("ingest", "study", "--out", "shards") == 0
    after = ShardSet.open("shards")
    assert (after.subjects, after.hours) == (before.subjects, before.hours)


def test_a_finished_pretraining_is_not_done_again(left, client, weeklong, ray_cluster):
    assert weeklong(*recorded.PRETRAIN.split()) == 0
    assert len(client.search_model_versions("name = 'mine'")) == 1


def test_an_evaluation_can_be_repeated_and_compared(left, weeklong, ray_cluster):
    assert weeklong(*recorded.EVALUATE.replace("scores", "again").split()) == 0
    assert weeklong("compare", "scores", "again", "--out", "both") == 0
    then, now = (pd.read_parquet(f"{name}/predictions.parquet") for name in ("scores", "again"))
    pd.testing.assert_frame_equal(now[["subject", "start", "label"]], then[["subject", "start", "label"]])
    assert (now.predicted == then.predicted).mean() > 0.8  # another processor trains slightly otherwise


def test_a_sweep_keeps_its_trials(left, weeklong, ray_cluster, monkeypatch):
    """A later edit to a model would rightly run them again, so the source counts as that of the release."""
    if stored := json.loads((left / "sweep/sweep.json").read_text()).get("source"):
        monkeypatch.setattr("weeklong.sweeps.run.fitting_source", lambda *recipes: stored)
    before = pd.read_csv("sweep/trials.csv")
    assert weeklong(*recorded.SWEEP.split(), "--repeats", 1) == 0
    pd.testing.assert_frame_equal(pd.read_csv("sweep/trials.csv")[before.columns], before)


@pytest.mark.parametrize("left", ["0.2.0"], indirect=True)
def test_new_trials_are_not_ranked_beside_old_scores(left, client, weeklong, ray_cluster, capsys):
    folder, again = SweepFolder(Location.of(left / "sweep")), [*recorded.SWEEP.split(), "--repeats", 1]
    old = folder.trials()
    assert weeklong(*again) == 0 and folder.trials() == old
    assert "from a release before 0.3" in (left / "sweep/report.html").read_text()
    assert weeklong(*again, "--trials", 3) == 0
    assert "so the trials are run again" in " ".join(capsys.readouterr().err.split())
    for then in old:
        now = folder.read(then.key)
        assert now.is_scored and now.values == then.values and now.run_id != then.run_id
        assert client.get_run(then.run_id).data.metrics["macro_f1"] == pytest.approx(then.macro_f1)
    assert not json.loads((left / "sweep/sweep.json").read_text())["has_old_scores"]


def test_predicting_again_keeps_every_row_and_column(left, weeklong):
    before = {file: pd.read_csv(file) for file in left.glob("days/*.csv") if file.name != "dictionary.csv"}
    assert weeklong(*recorded.PREDICT.split()) == 0
    for file, then in before.items():
        now = pd.read_csv(file)
        assert set(then) <= set(now) and len(now) == len(then)
        pd.testing.assert_frame_equal(now.filter(["subject"]), then.filter(["subject"]))


@pytest.mark.parametrize("left", RELEASES[1:], indirect=True)
def test_a_stored_time_line_can_be_measured(left):
    stored = pd.read_csv("days/days.csv").query("subject == 'sim001'").filter(like="_min")
    found = measure("days/subjects/sim001.parquet").classes
    np.testing.assert_allclose(found[list(stored)], stored, atol=0.1)


@pytest.mark.parametrize("left", RELEASES[2:], indirect=True)
def test_the_stored_settings_repeat_a_prediction(left, weeklong):
    assert weeklong("predict", "study", "--settings", "days/settings.yaml", "--out", "again") == 0
    then, now = (pd.read_csv(f"{name}/days.csv").filter(like="_min") for name in ("days", "again"))
    pd.testing.assert_frame_equal(now[then.columns], then, atol=0.1)
