"""A sweep's trials as child runs in MLflow."""

from weeklong.errors import WeeklongError
from weeklong.sweeps.records import Trial
from weeklong.tracking.buffered_run import BufferedRun
from weeklong.tracking.run import Run
from weeklong.tracking.tracker import Tracker


def log_trial(record: BufferedRun, trial: Trial) -> Trial:
    """The trial with the id of its run, or with none if MLflow does not have it."""

    def send(tracker: Tracker, sweep: Run) -> str:
        run = tracker.start(
            f"trial {trial.number}", "trial", tags={"status": trial.status}, parent=sweep, run_id=trial.run_id
        )
        run.log_settings(trial.values)
        for probe in trial.probes:
            run.log_metrics(probe.scores | probe.model_dump(include={"work_s", "overhead_s"}), probe.steps)
        tracker.end(run, WeeklongError(trial.error) if trial.error else None)
        return run.id

    return trial.model_copy(update={"run_id": record.call(send)})


def log_best(record: BufferedRun, best: Trial) -> None:
    record.log_metrics({f"best_{name}": score for name, score in best.probes[-1].scores.items()})
    record.call(lambda _, run: run.set_tags({"best_trial": best.number}))
