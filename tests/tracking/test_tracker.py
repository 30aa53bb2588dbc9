import json
import os
import subprocess
import sys
import urllib.error
import urllib.request
from pathlib import Path
from urllib.parse import urlparse

import pytest

import weeklong
from weeklong.errors import WeeklongError
from weeklong.tracking import registry
from weeklong.tracking.tracker import Tracker


def test_a_run_keeps_settings_curves_data_and_children(tracker, tmp_path):
    settings = {"train": {"rate": 0.1, "layers": [1, 2]}, "data": "s3://me:secret@bucket/x"}
    (tmp_path / "figure.svg").write_text("<svg/>")
    with tracker.run("whole", "evaluate", settings=settings, tags={"folds": 2}) as run:
        run.log_metrics({"loss": 2.0}, step=1)
        run.log_metrics({"loss": 1.0}, step=2)
        run.log_dataset("cohort", "ab" * 32, "/data")
        run.log_files(tmp_path)
        with tracker.run("fold", "fold", parent=run) as child:
            pass
    stored = tracker.client.get_run(run.id)
    assert stored.info.status == "FINISHED"
    assert stored.data.params == {"train.rate": "0.1", "train.layers": "[1, 2]", "data": "s3://bucket/x"}
    assert stored.data.tags["weeklong.version"].startswith(weeklong.__version__)
    assert stored.data.tags["weeklong.data_fingerprint"] == "ab" * 32
    assert stored.inputs.dataset_inputs[0].dataset.name == "cohort"
    assert [(m.step, m.value) for m in tracker.client.get_metric_history(run.id, "loss")] == [(1, 2), (2, 1)]
    files = Path(urlparse(stored.info.artifact_uri).path)
    assert json.loads((files / "settings.json").read_text()) == settings | {"data": "s3://bucket/x"}
    assert (files / "figure.svg").exists()
    assert tracker.client.get_run(child.id).data.tags["mlflow.parentRunId"] == run.id


def test_any_label_makes_its_own_metric(tracker):
    labels = ["cycling (sit)", "cycling [sit]", "../up", "", "a//b", "gå", "x" * 900, "'; --", "🚲", "."]
    with tracker.run("labels", "evaluate") as run:
        run.log_metrics({f"f1/{label}": index for index, label in enumerate(labels)})
    assert sorted(tracker.client.get_run(run.id).data.metrics.values()) == list(range(len(labels)))


@pytest.mark.parametrize(("error", "status"), [(ValueError, "FAILED"), (KeyboardInterrupt, "KILLED")])
def test_a_broken_run_is_marked_and_can_be_reopened(tracker, error, status):
    with pytest.raises(error), tracker.run("broken", "pretrain", settings={"steps": 1}) as run:
        raise error
    assert tracker.client.get_run(run.id).info.status == status
    with tracker.run("broken", "pretrain", settings={"steps": 2}, run_id=run.id) as again:
        assert again.id == run.id
    stored = tracker.client.get_run(run.id)
    assert (stored.info.status, stored.data.tags["changed.steps"]) == ("FINISHED", "2")
    assert "weeklong.error" not in stored.data.tags


def test_reopening_a_lost_run_starts_a_new_one(tracker):
    with tracker.run("lost", "pretrain", run_id="0" * 32) as run:
        assert run.id != "0" * 32


def test_a_wrong_tracking_uri_is_named_without_its_password(workspace, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "nonsense://me:secret@127.0.0.1/db")
    with pytest.raises(WeeklongError, match="MLFLOW_TRACKING_URI") as caught:
        Tracker(workspace)
    assert "secret" not in str(caught.value)


FIRST_USE = """
import os, sys
from weeklong.tracking.tracker import Tracker
from weeklong.workspace import Workspace

with Tracker(Workspace.open(sys.argv[1])).run("first", "pretrain", settings={"a": 1}):
    print(os.environ["MLFLOW_DISABLE_TELEMETRY"])
"""


@pytest.mark.thorough
def test_two_jobs_create_the_store_at_once_quietly_and_only_in_the_workspace(tmp_path):
    elsewhere = tmp_path / "elsewhere"
    elsewhere.mkdir()
    env = {k: v for k, v in os.environ.items() if not k.startswith("MLFLOW_")}
    env |= {"HOME": str(elsewhere), "DO_NOT_TRACK": "true"}
    command = [sys.executable, "-c", FIRST_USE, str(tmp_path / "my data, blå")]
    options = {"cwd": elsewhere, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    jobs = [subprocess.Popen(command, env=env, **options) for _ in range(2)]
    assert [job.communicate(timeout=240)[0] for job in jobs] == ["true\n", "true\n"]
    assert list(elsewhere.iterdir()) == []
    assert sorted(path.name for path in tmp_path.iterdir()) == ["elsewhere", "my data, blå"]
    assert len(list(tmp_path.rglob("settings.json"))) == 2


@pytest.mark.thorough
def test_the_ui_serves_the_workspace_on_loopback_to_whoever_has_its_token(tracker, listeners, monkeypatch):
    with tracker.run("shown", "evaluate") as run:
        pass
    command = [sys.executable, "-c", "from weeklong.cli.main import main; main()", "ui", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            page = urlparse(server.stdout.readline().split()[1])
            address = f"http://{page.netloc}"
            get = urllib.request.build_opener(
                urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor()
            ).open
            for path in ("/", "/?token=wrong", f"/api/2.0/mlflow/runs/get?run_id={run.id}", "/get-artifact"):
                with pytest.raises(urllib.error.HTTPError, match="403"):
                    get(address + path)
            get(page.geturl())  # as a browser does, which keeps the cookie
            assert page.fragment == f"/experiments/{tracker.experiment_id}/runs?workflowType=machine_learning"
            assert get(address).headers["Content-Security-Policy"].startswith("default-src 'self'")
            with pytest.raises(urllib.error.HTTPError, match="404"):
                get(f"{address}/ajax-api/3.0/mlflow/assistant/config")
            shown = json.load(get(f"{address}/ajax-api/2.0/mlflow/runs/get?run_id={run.id}"))
            assert shown["run"]["info"]["run_name"] == "shown"
            loopback, other = listeners(server.pid)
            assert (len(loopback), other) == (1, [])

            # The same server stands in for a remote one.
            monkeypatch.setenv("MLFLOW_TRACKING_URI", address)
            monkeypatch.setenv("MLFLOW_TRACKING_TOKEN", page.query.removeprefix("token="))
            with Tracker(tracker.workspace).run("remote", "evaluate") as remote:
                remote.log_metrics({"kappa": 0.5})
            assert tracker.client.get_run(remote.id).data.metrics == {"kappa": 0.5}
            with pytest.raises(WeeklongError, match="No model 'absent'"):
                registry.pin_version(tracker.workspace, "absent")
        finally:
            server.terminate()
