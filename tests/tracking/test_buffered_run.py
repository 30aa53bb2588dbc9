import socket

import pytest

from weeklong.storage import Location
from weeklong.tracking.buffered_run import BufferedRun
from weeklong.tracking.tracker import Tracker
from weeklong.tracking.unsent import Unsent


def test_steps_that_are_done_again_after_a_crash_are_logged_once(tracker, workspace, tmp_path):
    run_id, kept_in = tracker.start("crashed", "pretrain").id, Location.of(tmp_path / "unsent.json")

    def log(*steps):
        with BufferedRun(workspace, "crashed", "pretrain", {}, run_id=run_id, kept_in=kept_in) as run:
            for step in steps:
                run.log_point({"loss": 1 / step}, step)
                run.log_point({"score": 1.0}, step // 2)  # it comes late, as those of --monitor do

    log(1, 2, 3, 2, 3, 4)  # a worker was lost
    log(3, 4, 5)  # then the whole job
    assert [point.step for point in tracker.client.get_metric_history(run_id, "loss")] == [1, 2, 3, 4, 5]
    assert [point.step for point in tracker.client.get_metric_history(run_id, "score")] == [1, 2]


def test_a_run_waits_while_its_store_is_down_and_goes_to_no_other(workspace, tmp_path, capsys):
    def names():
        tracker = Tracker(workspace)
        return {run.info.run_name: run for run in tracker.client.search_runs([tracker.experiment_id])}

    (tmp_path / "page.html").write_text("results")
    with socket.socket() as closed, pytest.MonkeyPatch.context() as patch:
        closed.bind(("127.0.0.1", 0))  # it does not listen, so it refuses connections
        patch.setenv("MLFLOW_TRACKING_URI", f"http://me:secret@127.0.0.1:{closed.getsockname()[1]}")
        patch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
        with BufferedRun(workspace, "in an outage", "compare", {"seed": 3}) as run:
            run.log_metrics({"kappa": 0.5})
            run.log_files(tmp_path)
            assert run.call(lambda *_: "sent") is None
    assert "but not in MLflow" in capsys.readouterr().err and "in an outage" not in names()

    (file,) = (
        one for one in workspace.mlflow.glob("waiting/*/run.json") if "in an outage" in one.read_text()
    )
    assert "secret" not in file.read_text()
    Unsent.read(Location.of(file)).model_copy(update={"store": ""}).write(Location.of(file))
    sent = names()["in an outage"]
    assert (sent.info.status, sent.data.params, sent.data.metrics) == (
        "FINISHED",
        {"seed": "3"},
        {"kappa": 0.5},
    )
    assert not file.parent.exists()
