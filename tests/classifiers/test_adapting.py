"""`evaluate --start-from`"""

from dataclasses import replace

import numpy as np
import pytest
import torch

import weeklong
from weeklong.evaluation.experiment import Experiment
from weeklong.evaluation.predictions import predict
from weeklong.inference.builtin import NEWEST
from weeklong.tracking.tracker import Tracker

CPU = torch.device("cpu")


@pytest.mark.thorough
def test_a_new_class_is_learned_and_the_others_are_kept(teacher, cohort, ingest_here, tmp_path):
    (tmp_path / "files").mkdir()
    for file in sorted(cohort.glob("*.csv"))[:3]:
        table = weeklong.read_recording(file).to_frame().reset_index(names="timestamp")
        shaken = table.index.isin(range(6000, 9000))
        table.loc[shaken, ["back_y", "thigh_y"]] += (
            0.8 * np.sin(table.index[shaken] * 0.9).to_numpy("f4")[:, None]
        )
        table.loc[shaken, "label"] = "drilling"
        table.to_csv(tmp_path / "files" / file.name, index=False)
    data = ingest_here(tmp_path / "files", tmp_path / "shards", resample_hz=25, reorient=False).shards
    start = Experiment(teacher.card.recipe, data, model=teacher)
    windows, test = start.load_windows(), data.subjects[:1]
    tuned = replace(start, fine_tunes=True).fit(windows, test, CPU)
    before, after = (
        predict(model, windows.of_subjects(test), CPU, True).to_pandas() for model in (teacher, tuned)
    )
    new = after.label == "drilling"
    assert (after.predicted[new] == "drilling").mean() > 0.8
    assert (after.predicted == after.label)[~new].mean() > (before.predicted == before.label)[
        ~new
    ].mean() - 0.03


def test_the_command_registers_a_model_that_knows_its_parent(shards, ray_cluster, workspace):
    result = weeklong.evaluate(
        str(shards.location), start_from="builtin", labels=2, protocol="holdout:sim001", register="tuned"
    )
    assert result.scores.score["accuracy"] > 0.7
    assert Tracker(workspace).client.get_model_version("tuned", "1").tags["parent"] == NEWEST
