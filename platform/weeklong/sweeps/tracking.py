"""A sweep's trials as child runs in MLflow."""

import time

from weeklong.errors import WeeklongError
from weeklong.sweeps.folder import Trial
from weeklong.sweeps.ranking import Standing
from weeklong.tracking.buffered_run import BufferedRun
from weeklong.tracking.run import Run
from weeklong.tracking.tracker import Tracker


def log_trial(record: BufferedRun, trial: Trial, label: str) -> Trial:
    """Return the trial with the id of its run, or with none if MLflow does not have it."""

    def send(tracker: Tracker, sweep: Run) -> str:
        started_ms = int(1000 * (time.time() - sum(rung.work_s for rung in trial.rungs)))
        name, tags = f"{trial.title}: {label}", {"status": trial.status}
        run = tracker.start(name, "trial", tags=tags, parent=sweep, run_id=trial.run_id, time_ms=started_ms)
        run.log_settings(trial.values)
        for rung in trial.rungs:
            run.log_metrics(rung.scores | rung.model_dump(include={"work_s", "overhead_s"}), rung.steps)
        tracker.end(run, WeeklongError(trial.error) if trial.error else None)
        return run.id

    return trial.model_copy(update={"run_id": record.call(send)})


def log_best(record: BufferedRun, best: Standing) -> None:
    record.log_metrics({f"best_{name}": score for name, score in best.scores.items()})
    record.call(lambda _, run: run.set_tags({"best_trial": best.first.number}))
