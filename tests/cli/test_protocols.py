"""Curves, seeds, transfer and comparisons from the command line."""

import json

import pandas as pd
import pytest

from weeklong.tracking.tracker import Tracker

pytestmark = pytest.mark.usefixtures("ray_cluster")
QUICK = {"classifier__train__steps": 30, "classifier__train__batch_size": 16, "window__hop_samples": 400}
PRETRAIN = {"pretrain__train__steps": 3, "pretrain__train__batch_size": 8}


@pytest.fixture(scope="module")
def flags(shards):
    return "--data", shards.location, "--protocol", f"holdout:{','.join(shards.subjects[:2])}"


def test_a_curve_over_labels_with_two_seeds_and_a_comparison_of_its_points(weeklong, flags, tmp_path, capsys):
    assert (
        weeklong(
            "curve",
            *flags,
            "--recipe",
            "random-lf",
            "--labels",
            "1,50%",
            "--seeds",
            2,
            "--out",
            tmp_path,
            **QUICK,
        )
        == 0
    )
    points = pd.read_csv(tmp_path / "curve.csv")
    assert points.labels.tolist() == ["1", "50%"]
    folders = [tmp_path / folder for folder in points.folder]
    seeds = [
        scores["macro_f1"]
        for scores in json.loads((folders[0] / "metrics.json").read_text())["by_seed"].values()
    ]
    assert seeds[0] != seeds[1] and points.macro_f1[0] == pytest.approx(sum(seeds) / 2)
    assert "t-SNE" in (folders[0] / "report.html").read_text()

    assert weeklong("compare", *folders, "--out", tmp_path / "both") == 0
    second = json.loads((tmp_path / "both/comparison.json").read_text())["runs"][1]
    assert second["difference"]["macro_f1"] == pytest.approx(points.macro_f1[1] - points.macro_f1[0])

    other = json.loads((folders[1] / "metrics.json").read_text())
    other["folds"][0]["test"].pop()
    (folders[1] / "metrics.json").write_text(json.dumps(other))
    assert weeklong("compare", *folders) == 2
    assert "cannot be paired" in capsys.readouterr().err


def test_a_curve_over_hours_has_a_level_line_for_a_recipe_without_pretraining(weeklong, flags, tmp_path):
    lines = ("--recipe", "simclr", "--recipe", "random-lf", "--labels", 5)
    assert weeklong("curve", *flags, "--labels", "2,5", "--hours", "1,2") == 2
    assert (
        weeklong("curve", *flags, *lines, "--hours", "0.05,all", "--out", tmp_path, **QUICK, **PRETRAIN) == 0
    )
    points = pd.read_csv(tmp_path / "curve.csv")
    assert points.groupby("line").folder.nunique().to_dict() == {"simclr": 2, "random-lf": 1}
    metrics = json.loads((tmp_path / points.folder[0] / "metrics.json").read_text())
    assert (metrics["recipe"]["pretrain"]["select"]["hours"], metrics["labels"]) == (0.05, "5")


def test_transfer_matches_the_rate_and_wants_sensors_mapped(
    weeklong, flags, planted, workspace, tmp_path, capsys
):
    transfer = ("evaluate", *flags, "--unlabelled", planted.location, "--out", tmp_path)
    keys = QUICK | PRETRAIN | {"window__sensors": "[thigh]"}
    assert weeklong(*transfer, **keys) == 2
    assert "no channel 'thigh_x'" in capsys.readouterr().err
    assert weeklong(*transfer, "--rename", "back=thigh", "--rename", "thigh=back", **keys) == 0
    data = json.loads((tmp_path / "metrics.json").read_text())["data"]
    assert (data["rate_hz"], data["unlabelled"]) == (50, [planted.manifest.dataset])
    assert Tracker(workspace).client.search_registered_models("name = 'weeklong'") == []


def test_recipes_are_listed_and_shown_in_a_form_that_loads(weeklong, tmp_path, capsys):
    assert weeklong("recipes") == 0
    assert "selfhar " in capsys.readouterr().out
    assert weeklong("recipes", "time-frequency") == 0
    (tmp_path / "time-frequency.yaml").write_text(shown := capsys.readouterr().out)
    assert weeklong("recipes", tmp_path / "time-frequency.yaml") == 0
    assert capsys.readouterr().out == shown
