"""How far each person's minutes of each activity are from their labelled ones, and a sentence for a paper."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from weeklong.evaluation.metrics import Confusions
from weeklong.reports.figures import tick_text
from weeklong.reports.palette import colour_of

MOST_PANELS = 12


def minutes_agreement(confusions: Confusions, row_s: float) -> dict[str, dict[str, Any]]:
    """For each class, return each person's minutes, the bias, and its 95% limits of agreement.

    `row_s` is the time that one row of the predictions stands for. Only labelled time counts.
    """
    minutes = confusions.counts.mean(0) * row_s / 60
    found = {}
    for name, true, predicted in zip(confusions.labels, minutes.sum(2).T, minutes.sum(1).T, strict=True):
        errors = predicted - true
        spread = 1.96 * errors.std(ddof=1) if len(errors) > 1 else None
        found[name] = {
            "labelled_min": true.round(3).tolist(),
            "predicted_min": predicted.round(3).tolist(),
            "mean_labelled_min": float(true.mean()),
            "bias_min": float(errors.mean()),
            "limits_min": None
            if spread is None
            else [float(errors.mean() + side * spread) for side in (-1, 1)],
        }
    return found


def bland_altman(agreement: dict[str, dict[str, Any]]) -> Figure:
    """A panel for each of the commonest classes, with a point for each person."""
    names = sorted(agreement, key=lambda name: -agreement[name]["mean_labelled_min"])[:MOST_PANELS]
    columns = min(len(names), 3)
    rows = -(-len(names) // columns)
    figure = Figure(figsize=(3 * columns, 2.3 * rows), layout="constrained")
    for at, name in enumerate(names, 1):
        own, axes = agreement[name], figure.add_subplot(rows, columns, at)
        true, predicted = np.array(own["labelled_min"]), np.array(own["predicted_min"])
        axes.scatter((true + predicted) / 2, predicted - true, s=14, color=colour_of(name), edgecolor="#0006")
        for level, style in ((own["bias_min"], "-"), *((limit, ":") for limit in own["limits_min"] or ())):
            axes.axhline(level, color="#55616f", linestyle=style, linewidth=1)
        axes.set_title(tick_text(name), fontsize=10)
    figure.supxlabel("Mean of predicted and labelled minutes", fontsize=10)
    figure.supylabel("Predicted less labelled minutes", fontsize=10)
    return figure


def methods_sentence(metrics: dict[str, Any]) -> str:
    people, interval = len(metrics["subjects"]), metrics["intervals"] and metrics["intervals"]["macro_f1"]
    between = f" (95% interval {100 * interval[0]:.1f} to {100 * interval[1]:.1f})" if interval else ""
    biases = [
        f"{name} {own['bias_min']:+z.1f}"
        + (" ({:+z.1f} to {:+z.1f})".format(*own["limits_min"]) if own["limits_min"] else "")
        for name, own in metrics["minutes"].items()
    ]
    labelled_min = sum(own["mean_labelled_min"] for own in metrics["minutes"].values())
    seen = len(metrics["test_subjects_seen"])
    who = f"{people} {'simulated ' * metrics['data']['simulated']}{'person' if people == 1 else 'people'}"
    return (
        f"Against the labels of {who}, of whom {seen or 'none'} had a part in making the classifier that scored them, "
        f"macro F1 was {100 * metrics['macro_f1']:.1f}%{between}. In {labelled_min:.0f} labelled minutes a person, "
        f"the bias in minutes (95% limits of agreement) was: {', '.join(biases)}."
    )
