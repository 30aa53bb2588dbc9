"""A student from the command line, on real Ray and MLflow."""

import json

import pandas as pd
import pytest

from weeklong.simulator.cohort import simulate_cohort
from weeklong.tracking.models import open_model
from weeklong.tracking.tracker import Tracker

SHORT = {"pretrain__train__steps": 6, "pretrain__train__batch_size": 24}


@pytest.fixture(scope="module")
def other_person(tmp_path_factory):
    folder = tmp_path_factory.mktemp("other-person")
    simulate_cohort(folder, subjects=1, hours=0.2, seed=7)
    return folder


def test_raw_files_become_a_watched_student_that_predict_takes(
    ray_cluster, weeklong, mixed_cohort, other_person, workspace, tmp_path, capsys
):
    command = ("pretrain", "--data", mixed_cohort, "--teacher", "builtin", "--name", "pupil")
    assert weeklong(*command, "--monitor", other_person, "--snapshots", 2, **SHORT) == 0
    printed = capsys.readouterr()
    assert "Registered the classifier models:/pupil/1" in printed.out
    client = Tracker(workspace).client
    run_id = client.get_model_version("pupil", "1").run_id
    assert (
        run_id in printed.err and "Wrote the checkpoint of step 6" in printed.err and "4 of 4" in printed.err
    )
    assert [point.step for point in client.get_metric_history(run_id, "monitor_macro_f1")] == [1, 3, 6]
    assert {"agreement", "share/walking", "final_agreement"} <= client.get_run(run_id).data.metrics.keys()
    last = open_model(workspace, str(workspace.checkpoints / "pupil/snapshots/step-6"))
    assert last.weights_digest == open_model(workspace, "pupil").weights_digest

    assert weeklong("predict", mixed_cohort, "--model", "pupil", "--out", tmp_path / "days") == 0
    assert set(pd.read_csv(tmp_path / "days/subjects.csv")["model"]) == {"models:/pupil/1"}
    flags = ("--model", workspace.checkpoints / "pupil/snapshots/step-3", "--out", tmp_path / "scores")
    assert weeklong("evaluate", "--data", other_person, *flags) == 0
    metrics = json.loads((tmp_path / "scores/metrics.json").read_text())
    assert metrics["test_subjects_seen"] == ["sim001"] and metrics["smoothed"]
    assert metrics["merged"]["stairs"] == ["stairs_down", "stairs_up"]
    watched = client.get_metric_history(run_id, "monitor_macro_f1")[1].value
    assert metrics["macro_f1"] == pytest.approx(watched, abs=0.01)


def test_a_student_that_has_drifted_is_not_registered(ray_cluster, weeklong, mixed_shards, workspace, capsys):
    command = ("pretrain", "--data", mixed_shards.location, "--teacher", "builtin", "--name", "astray")
    assert weeklong(*command, **SHORT, encoder__filters=8) == 1  # six steps from nothing
    assert "has drifted from its teacher, and is not registered" in capsys.readouterr().err
    assert not Tracker(workspace).client.search_registered_models("name = 'astray'")
    assert open_model(workspace, str(workspace.checkpoints / "astray/drifted")).card.kind == "classifier"


def test_evaluate_trains_a_teacher_and_its_students_on_other_labels(
    ray_cluster, weeklong, mixed_shards, other_person, tmp_path
):
    flags = ("--data", mixed_shards.location, "--labelled", other_person, "--protocol", "kfold:2")
    assert (
        weeklong(
            "evaluate", *flags, "--recipe", "student", "--out", tmp_path, **SHORT, classifier__train__steps=20
        )
        == 0
    )
    metrics = json.loads((tmp_path / "metrics.json").read_text())
    assert metrics["as_card"] and metrics["test_subjects_seen"] == [] and len(metrics["subjects"]) == 4
    assert metrics["data"]["labelled"] == [other_person.name] and 0 < metrics["mean_average_precision"] < 1


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--recipe", "student"), "trains a student. Give a --teacher"),
        (("--labelled", "."), "--labelled is for a student"),
        (("--teacher", "builtin", "--from", "builtin"), "--teacher or --from, not both"),
        (("--from", "builtin"), "--from takes an encoder"),
        (("--teacher", "builtin:activity-99"), "no model builtin:activity-99"),
    ],
)
def test_senseless_flags_are_refused_before_ray_starts(flags, message, weeklong, mixed_cohort, capsys):
    assert weeklong("pretrain", "--data", mixed_cohort, *flags) == 2
    assert message in capsys.readouterr().err
