"""Where the driver sends each report of a pretraining: the bar, MLflow and Prometheus."""

from weeklong.compute.metrics import report_training
from weeklong.progress import ProgressBar, console
from weeklong.tracking.outbox import Outbox
from weeklong.training.loop import Progress

CURVE_POINTS = 2000
"""At most this many reports of a run go to MLflow."""
COLLAPSED_SPREAD = 0.05


class Reporter:
    def __init__(self, name: str, outbox: Outbox, bar: ProgressBar, saved_step: int) -> None:
        self.saved_step = saved_step
        self._name, self._outbox, self._bar = name, outbox, bar
        self._logged_step, self._warned = 0, False

    def __call__(self, progress: Progress) -> None:
        metrics, step, steps = progress.metrics, progress.step, progress.steps
        if abs(step - self._logged_step) >= steps / CURVE_POINTS or step == steps or progress.stopped:
            self._outbox.add(metrics, step)
            self._logged_step = step
        if progress.saved:
            self.saved_step = step
        report_training(self._name, metrics, step, steps)
        self._bar.update(step, f"loss {metrics['loss']:.3f}, {metrics['windows_per_s']:,.0f} windows/s")
        if metrics.get("spread", 1) < COLLAPSED_SPREAD and step > steps / 10 and not self._warned:
            console.print(
                f"Warning: the embeddings have nearly collapsed to one point (spread {metrics['spread']:.3f}, "
                "where 1 is even). Try other augmentations or a lower learning rate."
            )
            self._warned = True
