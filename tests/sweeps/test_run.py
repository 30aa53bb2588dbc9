"""Whole sweeps, on real Ray Tune and MLflow."""

import json
import shutil
import signal
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import psutil
import pytest
import torch
from sklearn.metrics import f1_score
from tests.fixtures.browser import seen_in_browser

from weeklong.compute.plan import TaskPlan
from weeklong.evaluation.experiment import Experiment
from weeklong.evaluation.predictions import predict
from weeklong.recipes.documents import to_yaml
from weeklong.recipes.library import load_recipe
from weeklong.shards.people import People
from weeklong.storage import Location
from weeklong.sweeps import tuning
from weeklong.sweeps.folder import SweepFolder
from weeklong.tracking.tracker import Tracker

RATE = "classifier.train.learning_rate"
SAMPLES = "window.samples"
# Probes with a rate near 0 learn nothing, and a window of 10 samples is too short for the encoder.
SPACE = {SAMPLES: [100, 10], RATE: [0.1, 0.2, 1e-9, 2e-9, 3e-9]}
EXCLUDED = [{SAMPLES: 10, RATE: rate} for rate in SPACE[RATE][1:]]


def write_sweep(folder, tiny, **keys):
    base = tiny(
        "simclr",
        pretrain__train__steps=6,
        pretrain__train__precision="float32",
        classifier__train__steps=60,
        classifier__train__batch_size=32,
        classifier__train__optimiser="adam",
        classifier__train__precision="float32",
    )
    (folder / "base.yaml").write_text(to_yaml(base.model_dump(mode="json")))
    (folder / "mine.yaml").write_text(to_yaml({"recipe": "base.yaml"} | keys))
    return folder / "mine.yaml"


@pytest.fixture(scope="module")
def swept(tmp_path_factory, shards, tiny, weeklong, ray_cluster):
    """A sweep that loses an actor, gets Ctrl-C, and is run again. Its test subject's files cannot be read."""
    folder = tmp_path_factory.mktemp("sweep")
    shutil.copytree(shards.location.path, folder / "shards")
    file = write_sweep(folder, tiny, space=SPACE, exclude=EXCLUDED, asha={"rungs": 2, "keep_one_in": 2})
    command = [
        "sweep",
        "--data",
        folder / "shards",
        "--recipe",
        file,
        "--repeats",
        2,
        "--out",
        folder / "out",
    ]
    keep, killed = tuning._Recorder.on_trial_result, []

    def keep_and_disturb(keeper, iteration, trials, trial, result, **_):
        keep(keeper, iteration, trials, trial, result)
        if trial.config["key"] == "0000" and not killed:
            killed.append(result["pid"])
            psutil.Process(result["pid"]).kill()
        elif trial.config["key"] == "0000" and result["done"]:
            signal.raise_signal(signal.SIGINT)

    for name in (shards.shards[0].file, shards.shards[0].index_file):
        (folder / "shards" / name).write_bytes(b"unreadable")
    people = People.among(shards)  # only the search for copies of a person reads the test subject

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(People, "among", lambda *_: people)
        patch.setattr(tuning, "most_at_once", lambda *_: 1)  # so that ASHA meets the trials in one order
        patch.setattr(tuning, "plan_tasks", lambda _: TaskPlan(cpus=1, gpus=0, threads=1))
        with patch.context() as disturbed:
            disturbed.setattr(tuning._Recorder, "on_trial_result", keep_and_disturb)
            assert weeklong(*command) == 130
        before = SweepFolder(Location.of(folder / "out")).trials()
        assert weeklong(*command) == 0
    shutil.copytree(shards.location.path, folder / "shards", dirs_exist_ok=True)
    rows = pd.read_csv(folder / "out/trials.csv")
    return SimpleNamespace(command=command, out=folder / "out", before=before, rows=rows)


def test_poor_trials_stop_early_and_a_failure_ends_only_its_own(swept):
    rows = swept.rows.set_index("trial").sort_index()
    assert rows.status[0] == "finished"
    assert list(rows.status[2:]) == ["stopped"] * 3 + ["failed"]
    assert (rows.steps[0], *set(rows.steps[2:5])) == (6, 3)
    assert "window.samples is 10" in rows.error[5]


def test_the_best_score_is_that_of_an_unbroken_run_on_the_validation_subject(swept, shards):
    best = swept.rows.iloc[0]
    recipe = load_recipe(str(swept.out / "best.yaml"))
    assert recipe.classifier.train.learning_rate == best[RATE]
    assert (best.repeats, swept.rows.difference.max() <= 0) == (2, True)
    scores, cpu = [], torch.device("cpu")
    for repeat, subject in enumerate(shards.subjects[1:3]):
        study = Experiment(recipe, shards.only(shards.subjects[1:]), seed=repeat)
        windows = study.load_windows()
        rows = predict(study.fit(windows, [subject], cpu), windows.of_subjects([subject]), cpu).to_pandas()
        scores.append(f1_score(rows.label, rows.predicted, labels=rows.label.unique(), average="macro"))
    assert best.macro_f1 == pytest.approx(sum(scores) / 2, abs=0.005)


def test_a_resumed_sweep_keeps_its_results_and_reuses_actors(swept):
    assert [trial.status for trial in swept.before] == ["finished"]
    assert SweepFolder(Location.of(swept.out)).read("0000") == swept.before[0]
    assert sorted(swept.rows.trial[swept.rows.new_actor.eq(True)]) == [0, 1]


def test_each_trial_is_one_child_run(swept, workspace):
    tracker = Tracker(workspace)
    parent = (Location.of(swept.out) / "sweep.json").read_json()["run_id"]
    runs = tracker.client.search_runs([tracker.experiment_id], f"tags.mlflow.parentRunId = '{parent}'")
    assert sorted(run.info.status for run in runs) == ["FAILED"] + ["FINISHED"] * swept.rows.repeats.sum()
    logged = {run.info.run_name: run.data.metrics["macro_f1"] for run in runs if run.data.metrics}
    for row in swept.rows.dropna(subset="macro_f1").itertuples():
        own = [score for name, score in logged.items() if name.endswith(row.label)]
        assert sum(own) / len(own) == pytest.approx(row.macro_f1)


def test_the_folder_names_the_test_subject_and_holds_no_pickle(swept, shards, tmp_path):
    seen_in_browser([swept.out / "report.html"], tmp_path)
    page = (swept.out / "report.html").read_text()
    assert f"not used</dt><dd>{shards.subjects[0]}</dd>" in page
    assert "data:image/png" in page
    assert {file.suffix for file in swept.out.rglob("*") if file.is_file()} == {
        ".json",
        ".csv",
        ".html",
        ".yaml",
        ".png",
        ".svg",
        ".lock",
    }


def test_changed_settings_are_refused_with_the_difference(swept, weeklong, capsys):
    assert weeklong(*swept.command, pretrain__train__steps=7) == 2
    assert "recipe.pretrain.train.steps: 6 -> 7" in capsys.readouterr().err


def test_the_best_recipe_names_nobody_and_knows_on_whom_it_was_chosen(
    swept, shards, weeklong, tmp_path, capsys
):
    assert "sim00" not in (swept.out / "best.yaml").read_text()
    flags = ("--recipe", swept.out / "best.yaml", "--protocol", "holdout:sim001", "--register", "chosen")
    assert weeklong("evaluate", "--data", shards.location, *flags, classifier__train__steps=2) == 0
    assert "A sweep chose" not in capsys.readouterr().err
    assert (
        weeklong("evaluate", "--data", shards.location, "--model", "chosen", "--protocol", "holdout:sim002")
        == 0
    )
    assert "A sweep chose the settings on 1 of the 1 test subjects" in capsys.readouterr().err


def test_after_an_edit_to_the_source_the_trials_run_again(swept, weeklong, tmp_path, monkeypatch, capsys):
    out = shutil.copytree(
        swept.out, tmp_path / "out", ignore=shutil.ignore_patterns(".weeklong*", "figures", "000[1-9]*.json")
    )
    heading = json.loads((out / "sweep.json").read_text())
    heading["source"]["weeklong.methods.simclr"] = "as it was"
    (out / "sweep.json").write_text(json.dumps(heading))
    assert weeklong(*swept.command[:-1], out, "--trials", 1) == 0
    assert "The source of weeklong.methods.simclr has changed" in capsys.readouterr().err
    assert SweepFolder(Location.of(out)).read("0000").run_id not in (None, swept.before[0].run_id)


@pytest.mark.slow
def test_a_trial_runs_on_two_workers_of_two_cores(tmp_path, shards, tiny, weeklong, ray_cluster, capsys):
    had_results = (Path.home() / "ray_results").exists()
    file = write_sweep(tmp_path, tiny, space={RATE: [0.1]})
    assert (
        weeklong("sweep", "--data", shards.location, "--recipe", file, "--out", tmp_path, "--workers", 2) == 0
    )
    assert pd.read_csv(tmp_path / "trials.csv")[["status", "steps"]].to_numpy().tolist() == [["finished", 6]]
    assert capsys.readouterr().out.startswith("Best: trial 0")
    assert (Path.home() / "ray_results").exists() == had_results


def test_students_are_swept_and_the_monitor_scores_their_early_rungs(
    tmp_path, shards, weeklong, ray_cluster, capsys
):
    flags = (
        "--data",
        shards.location,
        "--teacher",
        "builtin",
        "--monitor",
        shards.location,
        "--out",
        tmp_path,
    )
    small = {"pretrain__train__steps": 3, "pretrain__train__batch_size": 6}
    assert weeklong("sweep", *flags, "--trials", 2, "--repeats", 1, **small) == 0
    first = SweepFolder(Location.of(tmp_path)).read("0000")
    assert ["mean_average_precision" in rung.scores for rung in first.rungs] == [True, True, False]
    assert "Only 2 of the 7" in capsys.readouterr().err
    assert load_recipe(str(tmp_path / "best.yaml")).pretrain.train.steps == 1200
