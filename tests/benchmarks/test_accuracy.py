"""Each script runs at its tiny size, or on a few minutes of a few people."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from weeklong.simulator.body import GAITS_FILE

from benchmarks.accuracy import builtin_scores, cadence, prepare_accuracy, shard_size, student_scores
from benchmarks.recipes import run_scores
from benchmarks.simulator import fit_gaits

pytestmark = pytest.mark.thorough


@pytest.fixture(scope="module")
def excerpts(real_data, tmp_path_factory):
    """Four minutes from the first label of two people of each data set."""
    folder = tmp_path_factory.mktemp("excerpts")
    for name, rate_hz in {"har70plus": 50, "harth-part": 50, "sens-thigh": 12.5}.items():
        (folder / name).mkdir()
        tables = (
            (file.name, pd.read_parquet(file)) for file in sorted((real_data / name).glob("*.parquet"))[2:4]
        )
        for file, table in tables:
            labelled = table["label"].notna() & (table.get("condition", "free-living") == "free-living")
            excerpt = table.iloc[labelled.argmax() :].head(round(240 * rate_hz))
            excerpt.reset_index(drop=True).to_parquet(folder / name / file)
    return folder


def test_the_built_in_models_scores(excerpts, tmp_path, capsys):
    builtin_scores.main([str(excerpts), f"--work={tmp_path}", "--tiny"])
    rows = [json.loads(line) for line in capsys.readouterr().out.splitlines() if line.startswith("{")]
    assert {row["case"] for row in rows} >= {"as recorded", "turned", "swapped", "acti-motus"}
    assert all(0 <= row["macro_f1"] <= 100 for row in rows)


@pytest.mark.slow
def test_shard_size(excerpts, capsys, ray_cluster):
    shard_size.main([str(excerpts), "--tiny"])
    whole, stepped = map(float, re.findall(r"([\d.]+) bytes as recorded", capsys.readouterr().out))
    assert stepped < whole


def test_cadence(real_data, tmp_path, capsys):
    for name in ("sens-thigh", "har70plus"):
        (tmp_path / name).mkdir()
        file = sorted((real_data / name).glob("*.parquet"))[2]
        (tmp_path / name / file.name).symlink_to(file)
    cadence.main([str(tmp_path)])
    assert re.search(r"Within 5% of acti-motus: [1-9]", capsys.readouterr().out)


def test_the_preparations_accuracy(capsys):
    prepare_accuracy.main(["--hours=6"])
    assert re.search(r"sim001 +thigh", capsys.readouterr().out)


def test_fitting_the_gaits_gives_the_simulators(real_data, tmp_path):
    fit_gaits.main([str(real_data / "harth-part"), f"--out={tmp_path / 'gaits.json'}"])
    fitted, shipped = (json.loads(file.read_text()) for file in (tmp_path / "gaits.json", GAITS_FILE))
    np.testing.assert_allclose(fitted["walking"]["size_g"], shipped["walking"]["size_g"], atol=0.002)


@pytest.mark.slow
def test_the_scores_of_a_plan(shards, tmp_path, ray_cluster):
    rows = {"few": {"recipe": "extra-trees", "twin": "one", "set": {"classifier.trees": 4}}}
    rows["one"] = {"recipe": "extra-trees", "set": {"classifier.trees": 1}}
    table = {"data": ".", "protocol": "kfold:2", "set": {"window.hop_samples": 500}, "rows": rows}
    (tmp_path / "plan.yaml").write_text(json.dumps({"trees": table}))
    run_scores.main([shards.location.path, f"--plan={tmp_path}"])
    result = json.loads((tmp_path / "trees/few.json").read_text())
    assert result["macro_f1"] > 0.2 and len(result["lead_intervals"]["macro_f1"]) == 2


@pytest.mark.slow
def test_the_students_scores(excerpts, capsys, ray_cluster):
    student_scores.main([str(excerpts), "new device, no labels", "--tiny"])
    (row,) = json.loads(capsys.readouterr().out.splitlines()[-1]).values()
    assert sum(row["lead_by_class"].values()) == pytest.approx(
        row["student"]["macro_f1"] - row["baseline"]["macro_f1"], abs=1e-3
    )
