"""Measure the rows of `scores/plan.yaml` that have no result yet. Several copies may run at once."""

import argparse
import json
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq
from filelock import FileLock, Timeout
from pyarrow import csv

from weeklong.cli.main import app
from weeklong.compute.session import ray_session
from weeklong.errors import WeeklongError
from weeklong.evaluation.compare import paired
from weeklong.evaluation.metrics import HEADLINE, Confusions
from weeklong.evaluation.run import read_evaluation
from weeklong.storage import Location
from weeklong.workspace import Workspace

from benchmarks.recipes.score_plan import FOLDER, Row, rows, tables

KEPT = (
    *HEADLINE,
    "mean_average_precision",
    "intervals",
    "subject_mean",
    "subject_standard_error",
    "seeds",
    "by_seed",
    "test_subjects_seen",
    "warnings",
    "data",
)


def scores(row: Row, out: Path) -> dict[str, Any]:
    metrics = json.loads((out / "metrics.json").read_text())
    kept = {key: metrics[key] for key in KEPT}
    kept["warnings"] = [text.replace(str(Workspace.open().root), "WORKSPACE") for text in kept["warnings"]]
    kept["class_f1"] = {name: round(scores["f1"], 4) for name, scores in metrics["classes"].items()}
    if row.validation:
        others = pq.read_table(out / "predictions.parquet", filters=[("subject", "not in", row.validation)])
        summary = Confusions.of(others).summary()
        kept["without_validation"] = {key: summary[key] for key in HEADLINE}
    return kept


def measure(row: Row, shows: str | None, data: Path, out: Path) -> None:
    arguments = [argument.replace("DATA/", f"{data}/") for argument in row.arguments]
    # The stored scores are of sensors as the data sets have them, so new rows must be too.
    if app([*arguments, "--no-reorient", "--out", str(out)], standalone_mode=False):
        raise WeeklongError("some recordings were skipped")
    kept = {"lines": csv.read_csv(out / shows).to_pylist()} if shows else scores(row, out)
    row.store({"arguments": row.arguments, "date": time.strftime("%Y-%m-%d")} | kept)


def add_lead(row: Row, out: Path, twin_out: Path) -> None:
    """The paired interval of its lead over its twin, if both evaluations are at hand."""
    result, folders = row.result(), [Location.of(twin_out), Location.of(out)]
    if result and "lead_intervals" not in result and all((own / "metrics.json").exists() for own in folders):
        comparison = paired(["twin", row.name], [read_evaluation(own) for own in folders])
        lead = comparison["runs"][1]
        row.store(
            result
            | {"lead_intervals": lead["difference_intervals"], "lead_by_class": lead["difference_by_class"]}
        )


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds the data sets")
    parser.add_argument("tables", nargs="*", help="default: all")
    parser.add_argument("--cpus", type=int, help="default: all")
    parser.add_argument(
        "--plan", type=Path, default=FOLDER, help="a folder with another plan.yaml, for its results"
    )
    options, workspace = parser.parse_args(arguments), Workspace.open()
    plan = tables(options.plan)
    folder = workspace.results / "scores"
    folder.mkdir(parents=True, exist_ok=True)
    planned = [row for name in options.tables or plan for row in rows(name, plan[name], options.plan)]
    outs = {(row.table, row.name): folder / f"{row.table}-{row.file.stem}" for row in planned}
    with ray_session(workspace, cpus=options.cpus):
        for row, out in zip(planned, outs.values(), strict=True):
            with suppress(Timeout), FileLock(f"{out}.lock", timeout=0):
                try:
                    if row.result() is None:
                        measure(row, plan[row.table].get("shows"), options.data.resolve(), out)
                except WeeklongError as error:
                    print(f"{row.table}, {row.name} failed: {error}")
    for row in planned:
        if row.twin:
            add_lead(row, outs[row.table, row.name], outs[row.table, row.twin])


if __name__ == "__main__":
    main()
