"""The report of a comparison."""

from pathlib import Path
from typing import Any

import numpy as np
from rich.table import Table
from rich.text import Text

from weeklong.evaluation.paper_tables import with_interval
from weeklong.evaluation.report import SCORE_NAMES
from weeklong.reports.figures import heat_map
from weeklong.reports.page import embed_figure, write_page


def write_comparison_report(comparison: dict[str, Any], folder: Path) -> None:
    labels, figures = comparison["labels"], []
    for number, run in enumerate(comparison["runs"][1:], 1):
        difference = np.array(run["confusion_difference"])
        limit = max(np.abs(difference).max(), 1)
        figure = heat_map(difference, labels, labels, ("True", "Predicted"), (-limit, limit), "RdBu")
        figures.append((run["name"], embed_figure(figure, folder / f"confusion_difference_{number}.png")))
    write_page(
        "evaluation/comparison_report.html",
        folder / "report.html",
        c=comparison,
        names=SCORE_NAMES,
        figures=figures,
    )


def comparison_table(comparison: dict[str, Any]) -> Table:
    headings = ("Macro F1", "Difference", "95% interval", "Subjects better, worse", "Mean average precision")
    table, parts = Table("Evaluation", *headings), []
    for number, run in enumerate(comparison["runs"]):
        edges = run["difference_intervals"]["macro_f1"] if run["difference_intervals"] else ()
        against = [
            f"{100 * run['difference']['macro_f1']:+z.1f}",
            " to ".join(f"{100 * edge:+z.1f}" for edge in edges),
            f"{run['subjects_better']}, {run['subjects_worse']}",
        ]
        precision = run["mean_average_precision"]
        table.add_row(
            Text(run["name"]),
            with_interval(run["scores"]["macro_f1"], (run["intervals"] or {}).get("macro_f1")),
            *(against if number else [""] * len(against)),
            "" if precision is None else f"{100 * precision:.1f}",
        )
        if number:
            each = (f"{name} {100 * part:+z.1f}" for name, part in run["difference_by_class"].items())
            parts.append(f"The difference of {run['name']}, by class: {', '.join(each)}.")
    table.caption, table.caption_justify = Text("\n".join(parts)), "left"
    return table
