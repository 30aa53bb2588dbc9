"""Several evaluations on the same folds, side by side, each against the first."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from weeklong.errors import InputError
from weeklong.evaluation.comparison_report import write_comparison_report
from weeklong.evaluation.metrics import HEADLINE, Confusions, interval, labels_in, scores
from weeklong.evaluation.paper_tables import TABLES, write_tables
from weeklong.evaluation.run import read_evaluation
from weeklong.outputs import Written, claim_folder, own_json
from weeklong.remarks import listed
from weeklong.reports.figures import shares
from weeklong.reports.page import FIGURES, publishing
from weeklong.storage import Location
from weeklong.tracking.buffered_run import BufferedRun
from weeklong.workspace import Workspace

FORMAT_VERSION = 1
NAMES = ("comparison.json", "report.html")


def compare(workspace: Workspace, folders: Sequence[Location], out: Location) -> dict[str, Any]:
    """Write `comparison.json`, `report.html`, and the tables for a paper."""
    if len(folders) < 2:
        raise InputError("Give the folders of two evaluations or more. The first is the baseline.")
    evaluations = [read_evaluation(folder) for folder in folders]
    base = evaluations[0][0]
    for folder, (metrics, _) in zip(folders, evaluations, strict=True):
        if metrics["data"]["name"] != base["data"]["name"] or _test_sets(metrics) != _test_sets(base):
            raise InputError(
                f"{folder} ({metrics['data']['name']}, {metrics['protocol']}) and {folders[0]} "
                f"({base['data']['name']}, {base['protocol']}) test other subjects or folds, so they cannot be paired."
            )
        if metrics.get("as_card", False) != base.get("as_card", False):
            raise InputError(
                f"Only one of {folder} and {folders[0]} merges classes and smooths as a model's card does. "
                "Evaluate both with --as-card, or both with --no-as-card."
            )
    names = [folder.name for folder in folders]
    names = names if len(set(names)) == len(names) else list(map(str, folders))
    comparison = paired(names, evaluations)
    settings = {"evaluations": [metrics["run_id"] for metrics, _ in evaluations]}
    name = f"comparison of {listed(names)} on {base['data']['name']}"
    with (
        claim_folder(out, "compare", [*NAMES, *TABLES, FIGURES], _unrecorded),
        BufferedRun(workspace, name, "compare", settings) as record,
        publishing(out, record) as files,
    ):
        (out / "comparison.json").write_json(comparison)
        write_comparison_report(comparison, files)
        write_tables(comparison, out)
    return comparison


def _unrecorded(out: Location) -> Written | None:
    return Written(files=dict.fromkeys(NAMES)) if own_json(out / "comparison.json", "runs") else None


def _test_sets(metrics: dict[str, Any]) -> set[frozenset[str]]:
    return {frozenset(fold["test"]) for fold in metrics["folds"]}


def paired(names: Sequence[str], evaluations: Sequence[tuple[dict[str, Any], pa.Table]]) -> dict[str, Any]:
    """Differences from the first evaluation. Their intervals draw the same subjects for both sides."""
    labels = sorted({label for _, predictions in evaluations for label in labels_in(predictions)})
    tables = [predictions for _, predictions in evaluations]
    if not all("person" in table.column_names for table in tables):  # releases before 0.3 knew subjects alone
        tables = [table.select([name for name in table.column_names if name != "person"]) for table in tables]
    base, *_ = confusions = [Confusions.of(table, labels) for table in tables]
    several, base_parts = len(base.subjects) > 1, base.parts_of_macro_f1()
    runs, warnings = [], []
    for name, (metrics, _), own in zip(names, evaluations, confusions, strict=True):
        gains = scores(own.counts)["macro_f1"].mean(0) - scores(base.counts)["macro_f1"].mean(0)
        parts, precision = own.parts_of_macro_f1(), metrics.get("mean_average_precision")
        own_draws, base_draws = own.bootstrap(), base.bootstrap()
        runs.append(
            {
                "name": name,
                "recipe": metrics["recipe"]["name"],
                "labels": metrics["labels"],
                "scores": own.pooled(),
                "intervals": {key: interval(own_draws[key]) for key in HEADLINE} if several else None,
                "f1_by_class": own.f1_by_class(),
                "difference": {key: own.pooled()[key] - base.pooled()[key] for key in HEADLINE},
                "difference_intervals": (
                    {key: interval(own_draws[key] - base_draws[key]) for key in HEADLINE} if several else None
                ),
                "difference_by_class": {
                    label: parts.get(label, 0) - base_parts.get(label, 0) for label in base_parts | parts
                },
                "mean_average_precision": precision,
                "subjects_better": int((gains > 0).sum()),
                "subjects_worse": int((gains < 0).sum()),
                "confusion_difference": (shares(own.total, 1) - shares(base.total, 1)).tolist(),
            }
        )
        warnings += [f"{name}: {warning}" for warning in metrics["warnings"]]
        if not np.array_equal(own.counts[0].sum(-1), base.counts[0].sum(-1)):
            warnings.append(
                f"{name} scores other windows or samples than {names[0]}, though of the same subjects."
            )
    first = evaluations[0][0]
    described = {
        "data": first["data"]["name"],
        "protocol": first["protocol"],
        "labels": labels,
        "warnings": warnings,
    }
    return {"format_version": FORMAT_VERSION, "runs": runs} | described
