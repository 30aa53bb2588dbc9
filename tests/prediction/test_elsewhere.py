"""A model outside weeklong: as ONNX, and behind MLflow's server."""

import json
import os
import subprocess
import sys

import numpy as np
import onnxruntime
import pytest
import torch
from tests.fixtures.servers import fetch, free_port

from weeklong.evaluation.experiment import Experiment
from weeklong.inference.model import Model
from weeklong.shards.windows import load_windows
from weeklong.tracking.model_cards import History
from weeklong.tracking.models import register_model
from weeklong.tracking.tracker import Tracker


@pytest.fixture(scope="module")
def examples(shards, classifier):
    windows = load_windows(shards, shards.manifest.channels, 100, 3000).cut()
    return windows, Model.load(classifier)(torch.tensor(windows)).detach().numpy()


@pytest.mark.thorough
def test_the_onnx_file_agrees_with_pytorch(weeklong, classifier, examples, shards, tmp_path):
    assert weeklong("export", "--model", classifier, "--out", tmp_path / "model.onnx") == 0
    session = onnxruntime.InferenceSession(tmp_path / "model.onnx")
    np.testing.assert_allclose(
        session.run(["probabilities"], {"windows": examples[0]})[0], examples[1], atol=1e-5
    )
    assert json.loads(session.get_modelmeta().custom_metadata_map["labels"]) == shards.manifest.label_names
    assert b"site-packages" not in (tmp_path / "model.onnx").read_bytes()


def test_a_classical_model_has_no_onnx_form(weeklong, tiny, shards, tmp_path, capsys):
    study = Experiment(tiny("svm"), shards)
    study.fit(study.load_windows(), (), torch.device("cpu")).save(tmp_path)
    assert weeklong("export", "--model", tmp_path, "--out", tmp_path / "model.onnx") == 2
    assert "no ONNX form" in capsys.readouterr().err


def test_mlflow_serves_a_registered_classifier(workspace, classifier, examples, serve):
    tracker = Tracker(workspace)
    with tracker.run("served", "evaluate") as run:
        uri = register_model(tracker, run, Model.load(classifier), "served", History())
    port = free_port()
    command = ["mlflow", "models", "serve", "-m", uri, "--env-manager", "local", "--port", str(port)]
    serve(command, port, "/ping", MLFLOW_TRACKING_URI=tracker.uri, MLFLOW_DISABLE_TELEMETRY="true")
    answer = json.loads(fetch(port, "/invocations", {"inputs": examples[0].tolist()}))
    np.testing.assert_allclose(answer["predictions"], examples[1], atol=1e-5)


def test_the_telemetry_of_onnx_runtime_is_off_before_it_is_imported():
    code = "import os, sys, weeklong.inference; print(os.getenv('ORT_DISABLE_TELEMETRY'), 'onnxruntime' in sys.modules)"
    environment = os.environ | {"ORT_DISABLE_TELEMETRY": "0"}
    assert subprocess.check_output([sys.executable, "-c", code], env=environment).split() == [b"1", b"False"]
