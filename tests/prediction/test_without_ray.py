"""The built-in model without PyTorch, and a prediction without Ray or MLflow."""

import json
import multiprocessing
import re
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch

from weeklong.compute.people import in_this_process
from weeklong.inference.builtin import FOLDER
from weeklong.inference.frames import frames_of
from weeklong.inference.model import Model
from weeklong.inference.numpy_model import NumpyModel
from weeklong.prediction.request import Request
from weeklong.prediction.run import predict
from weeklong.prediction.study import open_study
from weeklong.simulator.cohort import simulate_cohort
from weeklong.tracking.tracker import Tracker
from weeklong.workspace import Workspace

COMMAND = """
import json, sys
from weeklong.cli.main import main
try:
    main(sys.argv[1:])
except SystemExit as stop:
    print(json.dumps([stop.code, [name for name in ("ray", "mlflow", "torch") if name in sys.modules]]))
"""


def alone(*arguments):
    command = [sys.executable, "-c", COMMAND, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return json.loads(done.stdout.splitlines()[-1])


@pytest.fixture(scope="module")
def pairs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small") / "small-study"
    simulate_cohort(folder, subjects=2, hours=0.2, seed=0, file_format="cwa")
    return folder


@pytest.mark.parametrize("folder", sorted(FOLDER.iterdir()), ids=lambda folder: folder.name)
@pytest.mark.parametrize("frames", [1, 7, 300])
def test_numpy_gives_what_pytorch_gives(folder, frames):
    own, model = NumpyModel.load(folder), Model.load(folder)
    np.testing.assert_equal(asdict(own.outline), asdict(model.card.outline))
    assert not model.card.recipe.window.normalise
    rng = np.random.default_rng(frames)
    samples = (
        rng.normal(size=(6, frames, 25)) * rng.choice([0, 0.003, 0.4], (frames, 1))
        + rng.normal(size=(6, 1, 1)) / 2
    )
    samples = samples.reshape(6, -1).astype(np.float32)
    for function, embed in ((own.network.probabilities, False), (own.network.vectors, True)):
        (expected,) = frames_of(model, torch.device("cpu"), embed)([samples])
        np.testing.assert_allclose(function(samples), expected, atol=1e-3, rtol=1e-3)


def test_it_loads_neither_ray_mlflow_nor_pytorch_and_its_run_comes_later(
    pairs, workspace, weeklong, ray_cluster, tmp_path
):
    assert alone("predict", pairs, "--out", tmp_path / "here") == [0, []]
    assert len(list(workspace.mlflow.glob("waiting/*/run.json"))) >= 1
    for _ in range(2):
        tracker = Tracker(workspace)
        (run,) = tracker.client.search_runs(
            [tracker.experiment_id], "run_name LIKE 'prediction for small-study by builtin:activity-2%'"
        )
    assert run.info.end_time > run.info.start_time
    assert not re.search(
        r'(href|src)="(?!#|data:)',
        Path(tracker.client.download_artifacts(run.info.run_id, "report.html")).read_text(),
    )
    assert (run.info.status, run.data.metrics["subjects"]) == ("FINISHED", 2)
    assert run.data.params["model"] == "builtin:activity-2" and run.data.tags["simulated"] == "true"
    assert "report.html" in [file.path for file in tracker.client.list_artifacts(run.info.run_id)]
    assert weeklong("predict", pairs, "--out", tmp_path / "ray", "--home", tmp_path / "other") == 0
    for name in ("days.csv", "measures.csv", "subjects.csv"):
        pd.testing.assert_frame_equal(*(pd.read_csv(tmp_path / way / name) for way in ("here", "ray")))


def test_workers_that_are_spawned_give_the_same_tables(pairs, workspace, tmp_path):
    """Windows and macOS start processes so."""

    def spawned(function, items):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            yield from pool.imap(function, items)

    for name, pool in (("here", in_this_process), ("spawned", spawned)):
        home = Workspace.open(tmp_path / f"{name}-home")
        predict(home, open_study(home, Request(source=str(pairs), out=str(tmp_path / name))), pool)
    for name in ("days.csv", "subjects.csv", "quality.csv"):
        assert (tmp_path / "here" / name).read_bytes() == (tmp_path / "spawned" / name).read_bytes()
