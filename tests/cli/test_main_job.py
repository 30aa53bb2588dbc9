"""Pretrain, evaluate and register from the command line, on real Ray and MLflow."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import torch
from sklearn.metrics import cohen_kappa_score, f1_score

from weeklong.tracking.models import open_model
from weeklong.tracking.tracker import Tracker

pytestmark = pytest.mark.usefixtures("ray_cluster")
SHORT = {"pretrain__train__steps": 40, "pretrain__train__batch_size": 32}
SIMCLR = ("--recipe", "simclr")
LOAD_IN_MLFLOW = """
import sys, mlflow, numpy
mlflow.set_tracking_uri(sys.argv[1])
print(mlflow.pyfunc.load_model(sys.argv[2]).predict(numpy.ones((1, 6, 100), "float32"))[0].tolist())
"""


@pytest.fixture(scope="module")
def encoder(weeklong, shards, ray_cluster):
    assert (
        weeklong("pretrain", *SIMCLR, "--data", shards.location, "--name", "two", "--workers", 2, **SHORT)
        == 0
    )
    return "models:/two/1"


@pytest.fixture(scope="module")
def evaluated(weeklong, shards, encoder, tmp_path_factory):
    out = tmp_path_factory.mktemp("evaluated")
    flags = ("--data", shards.location, "--model", encoder, "--out", out)
    assert weeklong("evaluate", *flags, "--register", "fitted") == 0
    return out, json.loads((out / "metrics.json").read_text()), flags


def test_pretraining_is_tracked_and_its_encoder_knows_its_input(encoder, workspace, shards):
    card = open_model(workspace, encoder).card
    assert (card.kind, card.input.rate_hz, card.input.channels) == ("encoder", 50, shards.manifest.channels)
    client = Tracker(workspace).client
    run = client.get_run(client.get_model_version("two", "1").run_id)
    assert run.info.status == "FINISHED" and run.data.params["pretrain.method.temperature"] == "0.1"
    assert run.inputs.dataset_inputs[0].dataset.digest == shards.fingerprint
    curve = client.get_metric_history(run.info.run_id, "loss")
    assert curve[-1].step == 40 and curve[-1].value < np.log(63)


def test_a_name_is_not_trained_twice_nor_with_other_settings(weeklong, encoder, shards, capsys):
    assert weeklong("pretrain", *SIMCLR, "--data", shards.location, "--name", "two", **SHORT) == 0
    assert encoder in capsys.readouterr().out
    assert (
        weeklong("pretrain", *SIMCLR, "--data", shards.location, "--name", "two", "--seed", 1, **SHORT) == 2
    )
    assert "seed: 0 -> 1" in capsys.readouterr().err


def test_the_scores_are_those_of_the_predictions(evaluated, shards):
    out, metrics, _ = evaluated
    rows = pd.read_parquet(out / "predictions.parquet")
    assert rows.groupby("fold").subject.unique().map(list).tolist() == [
        [subject] for subject in shards.subjects
    ]
    assert metrics["macro_f1"] == pytest.approx(f1_score(rows.label, rows.predicted, average="macro"))
    assert metrics["kappa"] == pytest.approx(cohen_kappa_score(rows.label, rows.predicted))
    assert metrics["kappa"] > 0.3


def test_scores_of_an_encoder_that_saw_the_test_subjects_are_marked(evaluated, shards):
    out, metrics, _ = evaluated
    assert metrics["test_subjects_seen"] == shards.subjects
    assert "trained on 4 of the 4 test subjects" in (out / "report.html").read_text()


def test_folds_hang_under_their_evaluation(evaluated, workspace):
    _, metrics, _ = evaluated
    client = Tracker(workspace).client
    parent = client.get_run(metrics["run_id"])
    folds = client.search_runs(
        [parent.info.experiment_id], f"tags.mlflow.parentRunId = '{metrics['run_id']}'"
    )
    assert sorted(run.data.metrics["macro_f1"] for run in folds) == sorted(
        f["macro_f1"] for f in metrics["folds"]
    )
    assert {"report.html", "confusion_recall.png"} <= {
        file.path for file in client.list_artifacts(metrics["run_id"])
    }


def test_an_interrupted_evaluation_keeps_its_finished_folds(weeklong, evaluated):
    out, metrics, flags = evaluated
    lost, *kept = sorted((out / "folds").iterdir())
    lost.unlink()
    written = [file.stat().st_mtime_ns for file in kept]
    assert weeklong("evaluate", *flags) == 0
    assert lost.exists() and [file.stat().st_mtime_ns for file in kept] == written
    assert json.loads((out / "metrics.json").read_text())["confusion"] == metrics["confusion"]


def test_the_classifier_loads_through_mlflow_in_a_fresh_process(evaluated, workspace, shards):
    uri = evaluated[1]["registered"]
    model = open_model(workspace, uri)
    assert model.card.label_names == shards.manifest.label_names
    command = [sys.executable, "-c", LOAD_IN_MLFLOW, Tracker(workspace).uri, uri]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    np.testing.assert_allclose(json.loads(printed), model(torch.ones(1, 6, 100))[0].detach(), atol=1e-5)


def test_a_finished_classifier_is_scored_as_it_is(weeklong, evaluated, shards, tmp_path):
    flags = ("--model", "fitted", "--protocol", f"holdout:{shards.subjects[0]}", "--out", tmp_path)
    assert weeklong("evaluate", "--data", shards.location, *flags) == 0
    assert json.loads((tmp_path / "metrics.json").read_text())["test_subjects_seen"] == shards.subjects[:1]


def test_the_demo_ends_with_scores_and_next_steps(weeklong, workspace, capsys):
    assert (
        weeklong("demo", "--hours", 0.2, **SHORT, classifier__train__steps=50, window__hop_samples=500) == 0
    )
    printed = capsys.readouterr().out
    assert "Macro F1" in printed and "simulated" in printed and "Next:" in printed
    assert "<svg" in next(workspace.results.glob("demo/days/people/*.html")).read_text()
    assert "builtin:activity-2" in (workspace.results / "demo/built-in/subjects.csv").read_text()
    assert open_model(workspace, "demo-classifier").card.simulated


def test_an_encoder_whose_name_was_deleted_is_registered_again(weeklong, encoder, shards, workspace, capsys):
    command = ("pretrain", *SIMCLR, "--data", shards.location, "--name", "two")
    client, weights = Tracker(workspace).client, open_model(workspace, encoder).state_dict()
    client.rename_registered_model("two", "renamed")
    assert weeklong(*command, **SHORT) == 0
    torch.testing.assert_close(open_model(workspace, encoder).state_dict(), weights, rtol=0, atol=0)

    # The classifier is no part of the training, but travels with the encoder.
    assert weeklong(*command, **SHORT, classifier__dropout=0.25) == 0
    assert open_model(workspace, "models:/two/2").card.recipe.classifier.dropout == 0.25


def test_pretraining_says_when_its_source_has_changed(weeklong, encoder, shards, workspace, capsys):
    file = workspace.checkpoints / "two/run.json"
    state = json.loads(file.read_text())
    assert "weeklong.augment.timing" in state["source"] and "classifiers" not in str(state["source"])
    state["source"]["weeklong.methods.simclr"] = "as it was"
    file.write_text(json.dumps(state))
    assert weeklong("pretrain", *SIMCLR, "--data", shards.location, "--name", "two", **SHORT) == 0
    assert "the source of weeklong.methods.simclr has changed" in capsys.readouterr().err
