import json
import socket

import pytest

from weeklong.inference.model import Model
from weeklong.tracking.models import open_model
from weeklong.tracking.tracker import Tracker


def test_with_mlflow_down_results_are_written_and_the_same_command_registers_later(
    ray_cluster, weeklong, shards, tiny, workspace, tmp_path, capsys
):
    (recipe := tmp_path / "tiny.yaml").write_text(json.dumps(tiny("simclr").model_dump(mode="json")))
    out, protocol = tmp_path / "out", f"holdout:{shards.subjects[0]}"
    command = [
        "evaluate",
        "--data",
        shards.location,
        "--recipe",
        recipe,
        "--protocol",
        protocol,
        "--out",
        out,
    ]
    with socket.socket() as closed, pytest.MonkeyPatch.context() as patch:
        closed.bind(("127.0.0.1", 0))  # it does not listen, so it refuses connections
        patch.setenv("MLFLOW_TRACKING_URI", f"http://me:secret@127.0.0.1:{closed.getsockname()[1]}")
        patch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
        assert weeklong(*command, "--register", "late") == 1
        printed = capsys.readouterr().err
        assert str(out / "bundle") in printed and "secret" not in printed
        assert weeklong(*command) == 0
        assert "but not in MLflow" in capsys.readouterr().err
    first = json.loads((out / "metrics.json").read_text())
    assert first["run_id"] is None and (out / "report.html").exists()

    assert weeklong(*command, "--register", "late") == 0
    again = json.loads((out / "metrics.json").read_text())
    assert Tracker(workspace).client.get_run(again["run_id"]).data.metrics["macro_f1"] == first["macro_f1"]
    assert open_model(workspace, "late").card.for_storing(None) == Model.load(out / "bundle").card
