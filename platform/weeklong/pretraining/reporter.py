"""Where the driver sends each report of a pretraining: the bar, the log, MLflow and Prometheus."""

import time

from weeklong.compute.metrics import report_training
from weeklong.pretraining.snapshots import Scored, Snapshots
from weeklong.progress import LINE_INTERVAL_S, ProgressBar, console
from weeklong.tracking.buffered_run import BufferedRun
from weeklong.training.loop import Progress

CURVE_POINTS = 2000
"""At most this many reports of a run go to MLflow."""
COLLAPSED_SPREAD = 0.05


class Reporter:
    def __init__(self, name: str, run: BufferedRun, bar: ProgressBar, snapshots: Snapshots) -> None:
        self._name, self._run, self._bar, self._snapshots = name, run, bar, snapshots
        self._logged_step, self._warned, self._said_saved_s = 0, False, -float("inf")

    def __call__(self, report: Progress | Scored) -> None:
        if isinstance(report, Scored):
            self._scored(report)
        else:
            self._progressed(report)

    def _scored(self, scored: Scored) -> None:
        if scored.failure:
            console.print(f"Warning: step {scored.step:,} could not be scored ({scored.failure}).")
            return
        metrics = {f"monitor_{key}": value for key, value in scored.scores.items()}
        self._run.log_point(metrics, scored.step)
        report_training(self._name, metrics)
        console.print(
            f"Step {scored.step:,} has a macro F1 of {100 * scored.scores['macro_f1']:.1f} on --monitor."
        )

    def _progressed(self, progress: Progress) -> None:
        metrics, step, steps = progress.metrics, progress.step, progress.steps
        if abs(step - self._logged_step) >= steps / CURVE_POINTS or step == steps or progress.stopped:
            self._run.log_point(metrics, step)
            self._logged_step = step
        report_training(self._name, metrics | {"done_share": step / steps})
        self._bar.update(step, f"loss {metrics['loss']:.3f}, {metrics['windows_per_s']:,.0f} windows/s")
        if progress.saved and time.monotonic() - self._said_saved_s >= LINE_INTERVAL_S:
            self._said_saved_s = time.monotonic()
            console.print(f"Wrote the checkpoint of step {step:,}.")
        if step in self._snapshots.kept_at:
            console.print(f"Kept the snapshot {self._snapshots.folder_of(step)}")
        if metrics.get("spread", 1) < COLLAPSED_SPREAD and step > steps / 10 and not self._warned:
            console.print(
                f"Warning: the embeddings have nearly collapsed to one point (spread {metrics['spread']:.3f}, "
                "where 1 is even). Try other augmentations or a lower learning rate."
            )
            self._warned = True
