"""Against a real `mlflow server` and an S3 server. Each test is one story, as servers start slowly."""

import sys

import pytest
from tests.fixtures.servers import kill_family

from weeklong.errors import InputError, StoreDownError
from weeklong.storage import Location
from weeklong.tracking import registry
from weeklong.tracking.buffered_run import BufferedRun
from weeklong.tracking.tracker import Tracker


def card_of(workspace, uri):
    return (registry.fetch_bundle(workspace, uri) / "bundle.json").read_text()


def test_aliases_files_on_the_server_or_on_s3_and_outages_of_each(
    mlflow_server, bucket, register, workspace, tmp_path, monkeypatch, capsys
):
    server = mlflow_server()
    tracker = Tracker(workspace)
    first, _ = (register(tracker, "served.v1", text) for text in "12")
    tracker.client.set_registered_model_alias("served.v1", "best", "1")
    assert (card_of(workspace, "served.v1@best"), card_of(workspace, "served.v1")) == ("1", "2")
    (settings,) = tmp_path.glob(f"files/*/{first.id}/artifacts/settings.json")
    assert len(list(tmp_path.glob("files/*/models/*/artifacts/MLmodel"))) == 2
    assert not list(settings.parent.rglob("MLmodel"))

    # In this experiment, clients send their files straight to S3.
    tracker.client.create_experiment("on S3", "s3://study/runs")
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "on S3")
    monkeypatch.setenv("MLFLOW_S3_ENDPOINT_URL", bucket.endpoint)
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
    tracker = Tracker(workspace)
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "boto3", None)
        with pytest.raises(InputError, match="pip install boto3"):
            register(tracker, "direct", "3")
        with pytest.raises(InputError, match="pip install boto3"):
            Tracker.unless_down(workspace)
    register(tracker, "direct", "3")
    assert card_of(workspace, "direct") == "3" and "models" in Location.of(bucket("runs")).names()

    kill_family(bucket.server.pid)
    with BufferedRun(workspace, "without S3", "evaluate", {"seed": 0}) as record:
        pass
    assert "The storage of MLflow's files failed" in capsys.readouterr().err
    assert tracker.client.get_run(record.id).info.status == "FAILED"

    with BufferedRun(workspace, "cut off", "evaluate", {}) as record:
        kill_family(server.pid)
        record.log_metrics({"kappa": 0.5})
    assert "but not in MLflow" in capsys.readouterr().err
    assert Tracker.unless_down(workspace) is None
    with pytest.raises(StoreDownError):
        registry.pin_version(workspace, "served.v1")
