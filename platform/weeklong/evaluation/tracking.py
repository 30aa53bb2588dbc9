"""An evaluation in MLflow: its run's name, a child run for each fold, and the history of its model."""

from collections.abc import Mapping
from typing import Any

from weeklong.evaluation.experiment import Experiment
from weeklong.evaluation.metrics import HEADLINE
from weeklong.evaluation.splits import Fold, Protocol
from weeklong.remarks import listed
from weeklong.tracking.invocation import current_invocation, shown_place
from weeklong.tracking.model_cards import History
from weeklong.tracking.run import Run
from weeklong.tracking.tracker import Tracker


def run_name(experiment: Experiment, protocol: Protocol, seeds: int) -> str:
    """Say what is scored on what, and how. The end of the name differs wherever the results could."""
    given, invocation = experiment.model_uri or experiment.teacher_uri, current_invocation()
    model = given and shown_place(given).removeprefix("models:/")
    what = f"{experiment.recipe.name} from {model}" if model and experiment.trains else model
    parts = [f"{what or experiment.recipe.name} on {experiment.data.manifest.dataset}", protocol.text]
    if str(experiment.budget) != "all":
        parts.append(f"{experiment.budget} labels")
    if seeds > 1 or experiment.seed:
        parts.append(f"{seeds} seeds" if seeds > 1 else f"seed {experiment.seed}")
    parts += invocation.values("set") if invocation else ()
    return f"{', '.join(parts)[:200]} ({experiment.key[:4]})"


def log_fold(
    seed: int, fold: Fold, scores: Mapping[str, float], times_ms: tuple[int, int], tracker: Tracker, run: Run
) -> None:
    """`times_ms` are when its work began and ended."""
    name = f"fold {fold.number} ({listed(fold.test)}), seed {seed}"
    child = tracker.start(name, "fold", parent=run, time_ms=times_ms[0])
    child.log_settings({"fold": fold.number, "seed": seed, "test_subjects": ",".join(fold.test)})
    child.log_metrics(scores)
    tracker.end(child, time_ms=times_ms[1])


def history_of(experiment: Experiment, metrics: dict[str, Any]) -> History:
    seen = len(metrics["test_subjects_seen"])
    return History(
        data=[data.manifest.dataset for data in experiment.datasets],
        subjects=[subject for data in experiment.datasets for subject in data.subjects],
        parent=experiment.model_uri or experiment.teacher_uri,
        labels=metrics["labels"] if experiment.uses_own_labels or experiment.labelled else "none",
        protocol=metrics["protocol"],
        scores={key: metrics[key] for key in HEADLINE},
        interval=metrics["intervals"] and metrics["intervals"]["macro_f1"],
        caveats=[
            f"The score may be too high: {seen} of the test subjects had a part in its parent or its settings."
        ]
        if seen
        else [],
    )
