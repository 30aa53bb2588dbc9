"""The commands from Python, and what they leave in MLflow."""

import inspect
import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pyarrow.parquet as pq
import pytest
import typer
from tests.fixtures.browser import seen_in_browser

import weeklong as package
from weeklong.cli.main import app
from weeklong.tracking.invocation import RAY_JOB_VARIABLE, Invocation
from weeklong.tracking.tracker import Tracker

SMALL = {"encoder.filters": [4, 8], "pretrain.train.steps": 4, "classifier.train.steps": 20}


@pytest.mark.parametrize("name", ["ingest", "pretrain", "evaluate", "predict"])
def test_each_flag_is_a_keyword(name):
    flags = {
        one.opts[0].lstrip("-").replace("-", "_") for one in typer.main.get_command(app).commands[name].params
    }
    function = getattr(package, "make_shards" if name == "ingest" else name)
    assert {keyword.rstrip("_") for keyword in inspect.signature(function).parameters} == flags


@pytest.fixture(scope="module")
def flow(cohort, tmp_path_factory, ray_cluster, workspace):
    folder = tmp_path_factory.mktemp("flow")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(RAY_JOB_VARIABLE, json.dumps({"metadata": {"job_submission_id": "raysubmit_1"}}))
        shards = package.make_shards(cohort, out=folder / "shards")
        encoder = package.pretrain(shards.path, name="api-encoder", set=SMALL)
        shared = {"model": encoder.model, "protocol": "holdout:sim001,sim002", "register": "api-classifier"}
        scored = [package.evaluate(shards.path, labels=n, out=folder / f"a_{n}&", **shared) for n in (2, 10)]
    return SimpleNamespace(shards=shards, encoder=encoder, scored=scored, client=Tracker(workspace).client)


def test_results_are_data_frames(flow):
    assert list(flow.shards.quality.subject.dropna()) == list(flow.shards.subjects)
    assert flow.encoder.curves.loss.index[-1] == 4
    scored = flow.scored[0]
    assert scored.scores.score["macro_f1"] == pytest.approx(scored.classes.query("support > 0").f1.mean())
    assert list(scored.subjects.index) == list(scored.predictions.subject.unique()) == ["sim001", "sim002"]


def test_ids_come_back_as_they_were_given(cohort, tmp_path):
    (tmp_path / "study").mkdir()
    for name, file in zip(("007", "-1"), sorted(cohort.glob("*.csv")), strict=False):
        shutil.copy(file, tmp_path / "study" / f"{name}.csv")
    result = package.predict(tmp_path / "study", out=tmp_path / "out", workers=1)
    assert set(result.analysis.subject) == set(result.days.subject) == {"007", "-1"}


def test_runs_and_versions_can_be_told_apart_and_name_no_participant(flow, weeklong, tmp_path):
    versions = [flow.client.get_model_version("api-classifier", str(number)) for number in (1, 2)]
    runs = [flow.client.get_run(version.run_id) for version in versions]
    for scored, version, run, labels in zip(flow.scored, versions, runs, ("2", "10"), strict=True):
        score = f"{100 * scored.metrics['macro_f1']:.1f}"
        assert (
            run.info.run_name.startswith(f"F1 {score}: weeklong from api-encoder/1")
            and f"{labels} labels" in run.info.run_name
        )
        assert (run.data.tags["weeklong.data"], run.data.tags["weeklong.ray_job"]) == (
            flow.shards.path,
            "raysubmit_1",
        )
        assert len(run.inputs.model_inputs) == 1
        logged = flow.client.get_logged_model(run.outputs.model_outputs[0].model_id)
        assert {metric.key: metric.value for metric in logged.metrics}["macro_f1"] == scored.metrics[
            "macro_f1"
        ]
        assert [version.tags[key] for key in ("macro_f1", "label_budget", "parent")] == [
            score,
            labels,
            flow.encoder.model,
        ]
        assert (
            "weeklong evaluate --data shards --model models:/api-encoder/1 --protocol holdout:ID,ID"
            in version.description
        )
    assert weeklong("export", "--model", "api-classifier", "--bundle", "--out", tmp_path) == 0
    assert (card := (tmp_path / "CARD.md").read_text()) == versions[1].description and "sim00" not in card

    (fold,) = flow.client.search_runs(
        [runs[0].info.experiment_id], f"tags.mlflow.parentRunId = '{runs[0].info.run_id}'"
    )
    times_ms = json.loads(
        pq.read_schema(next(Path(flow.scored[0].folder).glob("folds/*"))).metadata[b"times_ms"]
    )
    assert (
        "sim001 and sim002" in fold.info.run_name and [fold.info.start_time, fold.info.end_time] == times_ms
    )


def test_a_command_on_a_card_has_no_key_path_or_participant():
    flags = {
        "data": ["s3://key:secret@bucket/people/P7_thigh.csv?region=x"],
        "seed": ["7"],
        "home": ["/home/me"],
    }
    assert (
        Invocation("evaluate", flags).shareable(["P7", "7"])
        == "weeklong evaluate --data ID_thigh.csv --seed 7"
    )


def test_compare_writes_tables_for_a_paper(flow, weeklong, tmp_path):
    assert weeklong("compare", *(one.folder for one in flow.scored), "--out", tmp_path / "out") == 0
    scores, classes = (pd.read_csv(tmp_path / f"out/{name}.csv") for name in ("scores", "classes"))
    for scored, row in zip(flow.scored, scores.itertuples(), strict=True):
        assert (row.macro_f1, row.macro_f1_low, row.macro_f1_high) == pytest.approx(
            tuple(scored.scores.loc["macro_f1"])
        )
        assert classes[row.evaluation].mean() == pytest.approx(row.macro_f1)
    assert r"Class & a\_2\& & a\_10\& \\" in (tmp_path / "out/classes.tex").read_text()
    assert (tmp_path / "out/figures/confusion_difference_1.svg").exists()
    seen_in_browser([tmp_path / "out/report.html", Path(flow.scored[0].folder, "report.html")], tmp_path)


def test_a_finished_classifier_gets_its_bias_in_minutes_one_seed_and_one_map_of_all(shards, ray_cluster):
    result = package.evaluate(str(shards.location), model="builtin", protocol="kfold:2", seeds=3)
    assert result.metrics["seeds"] == [0] and "a seed changes nothing" in "".join(result.metrics["warnings"])
    rows, walking = result.predictions, result.metrics["minutes"]["walking"]
    errors = (
        ((rows.predicted == "walking") * 1 - (rows.label == "walking")).groupby(rows.subject).sum() / 25 / 60
    )
    assert walking["bias_min"] == pytest.approx(errors.mean())
    assert walking["limits_min"][1] == pytest.approx(errors.mean() + 1.96 * errors.std())
    assert "sim001, sim002 and 2 more" in Path(result.folder, "figures/tsne.svg").read_text()
