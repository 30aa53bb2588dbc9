"""The report of a curve."""

from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from rich.table import Table
from rich.text import Text

from weeklong.evaluation.report import SCORE_NAMES
from weeklong.reports.figures import tick_text
from weeklong.reports.page import embed_figure, write_page
from weeklong.reports.palette import LINES, MARKERS

Rows = Sequence[dict[str, Any]]


def write_curve_report(
    rows: Rows, axis: str, axis_title: str, title: str, warnings: Sequence[str], folder: Path
) -> None:
    figure = Figure(figsize=(7.5, 4.2))
    axes = figure.subplots()
    names, handles = list(dict.fromkeys(row["line"] for row in rows)), []
    for name, colour, marker in zip(names, cycle(LINES), cycle(MARKERS)):
        own = [row for row in rows if row["line"] == name]
        keys = ("macro_f1", "macro_f1_low", "macro_f1_high")
        score, low, high = 100 * np.array([[row[key] for row in own] for key in keys], float)
        handles += axes.plot(score, color=colour, marker=marker)
        axes.fill_between(range(len(own)), low, high, color=colour, alpha=0.15, linewidth=0)
        axes.set_xticks(range(len(own)), [tick_text(row[axis]) for row in own])
    axes.set(xlabel=axis_title, ylabel="Macro F1 (%)")
    axes.legend(handles, map(tick_text, names), frameon=False)
    image = embed_figure(figure, folder / "curve.png")
    values = {"rows": rows, "axis": axis, "title": title, "warnings": warnings, "image": image}
    write_page("evaluation/curve_report.html", folder / "report.html", names=SCORE_NAMES, **values)


def curve_table(rows: Rows, axis: str) -> Table:
    table = Table("Line", axis.capitalize(), *SCORE_NAMES.values())
    for row in rows:
        table.add_row(Text(row["line"]), Text(row[axis]), *(f"{100 * row[key]:.1f}" for key in SCORE_NAMES))
    return table
