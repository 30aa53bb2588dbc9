from weeklong.storage import Location
from weeklong.tracking.buffered_run import BufferedRun


def test_steps_that_are_done_again_after_a_crash_are_logged_once(tracker, workspace, tmp_path):
    run_id = tracker.start("crashed", "pretrain").id

    def log(*steps):
        def reopen(tracker):
            return tracker.start("crashed", "pretrain", run_id=run_id)

        run = BufferedRun(workspace, tracker, reopen, lambda _: None, Location.of(tmp_path / "unsent.json"))
        for step in steps:
            run.add({"loss": 1 / step}, step)
            run.add({"score": 1.0}, step // 2)  # it comes late, as those of --monitor do
        run.send()

    log(1, 2, 3, 2, 3, 4)  # a worker was lost
    log(3, 4, 5)  # then the whole job
    assert [point.step for point in tracker.client.get_metric_history(run_id, "loss")] == [1, 2, 3, 4, 5]
    assert [point.step for point in tracker.client.get_metric_history(run_id, "score")] == [1, 2]
