"""Scores over amounts of labels, or over hours of unlabelled signal."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from weeklong.errors import InputError
from weeklong.evaluation.curve_report import write_curve_report
from weeklong.evaluation.experiment import Experiment
from weeklong.evaluation.metrics import HEADLINE
from weeklong.evaluation.run import evaluate
from weeklong.evaluation.splits import LabelBudget, Protocol
from weeklong.outputs import Written, claim_folder
from weeklong.recipes.library import with_keys
from weeklong.reports.csv_output import write_csv
from weeklong.reports.page import FIGURES, publishing
from weeklong.storage import Location
from weeklong.tracking.buffered_run import BufferedRun
from weeklong.workspace import Workspace

AXES = {"labels": "Training labels (a number is windows a class)", "hours": "Hours of unlabelled signal"}


def with_amount(experiment: Experiment, axis: str, amount: str) -> Experiment:
    if axis == "labels":
        return replace(experiment, budget=LabelBudget.parse(amount))
    if experiment.model:
        raise InputError("--hours pretrains anew for each point: give a --recipe, not a --model.")
    keys: dict[str, Any] = (
        {"pretrain.select.hours": None if amount == "all" else amount} if experiment.recipe.pretrain else {}
    )
    if experiment.recipe.pretrain:
        keys["pretrain.adapt"] = []  # or fewer hours would also mean fewer steps
    if (key := experiment.recipe.classifier.hours_key) and amount != "all":
        keys[f"classifier.{key}"] = amount
    # A recipe with neither key gives a level line to compare with.
    return replace(experiment, recipe=with_keys(experiment.recipe, keys))


def curve(
    workspace: Workspace,
    lines: dict[str, Experiment],
    axis: str,
    amounts: Sequence[str],
    protocol: Protocol,
    seeds: int,
    out: Location,
) -> list[dict[str, Any]]:
    """Evaluate each line at each amount, in a folder of its own; write `curve.csv` and `report.html`."""
    points = [
        (name, amount, with_amount(experiment, axis, amount))
        for name, experiment in lines.items()
        for amount in amounts
    ]
    names, study_files = ("curve.csv", "report.html"), points[0][2].data.study_files

    def unrecorded(folder: Location) -> Written | None:
        is_own = (folder / "curve.csv").is_file() and b",macro_f1_high,folder" in (
            folder / "curve.csv"
        ).read_bytes()
        return Written(files=dict.fromkeys(names)) if is_own else None

    with claim_folder(out, "curve", [*names, FIGURES], unrecorded, study_files):
        return _curve(workspace, points, axis, protocol, seeds, out)


def _curve(
    workspace: Workspace,
    points: Sequence[tuple[str, str, Experiment]],
    axis: str,
    protocol: Protocol,
    seeds: int,
    out: Location,
) -> list[dict[str, Any]]:
    """Each point is a line's name, an amount, and the experiment that has that amount."""
    rows, done = [], {}
    for name, amount, experiment in points:
        folder = re.sub(r"[^\w-]+", "_", f"{name[-60:]}-{amount}").strip("_") + f"-{experiment.key[:6]}"
        if experiment.key not in done:
            done[experiment.key] = (
                folder,
                evaluate(workspace, experiment, protocol, out / folder, seeds=seeds),
            )
        folder, metrics = done[experiment.key]
        low, high = metrics["intervals"]["macro_f1"] if metrics["intervals"] else (None, None)
        row = {"line": name, axis: amount} | {
            key: metrics[key] for key in (*HEADLINE, "mean_average_precision")
        }
        row["subject_mean_macro_f1"] = metrics["subject_mean"]["macro_f1"]
        rows.append(row | {"macro_f1_low": low, "macro_f1_high": high, "folder": folder})
    write_csv(out / "curve.csv", rows, list(rows[0]))

    data = points[0][2].data.manifest.dataset
    warnings = list(dict.fromkeys(warning for _, metrics in done.values() for warning in metrics["warnings"]))
    lines, amounts = (list(dict.fromkeys(point[part] for point in points)) for part in (0, 1))
    settings = {"lines": lines, axis: amounts, "protocol": protocol.text, "seeds": seeds}
    with (
        BufferedRun(workspace, f"curve over {axis} on {data}", "curve", settings) as record,
        publishing(out, record) as files,
    ):
        write_curve_report(
            rows, axis, AXES[axis], f"Curve over {axis} on {data}, {protocol.text}", warnings, files
        )
    return rows
