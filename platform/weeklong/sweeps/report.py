"""The report of a sweep."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from weeklong.reports.figures import heat_map
from weeklong.reports.page import embed_figure, write_page
from weeklong.sweeps.records import Trial

MAX_LEVELS = 8
"""A key with more values is shown in bins, or by the names in it."""
BINS = 5
MAX_SIDE = 30


def value_text(value: Any, strengths: bool = True) -> str:
    """A recipe's value in one line, such as `time-warp(sd=0.1) + jitter`."""
    if isinstance(value, dict):
        keys = ", ".join(f"{key}={value_text(part)}" for key, part in value.items() if key != "name")
        name = str(value.get("name", ""))
        return name if name and not (keys and strengths) else f"{name}({keys})"
    if value is None or value == []:
        return "none"
    if isinstance(value, list):
        parts = [value_text(part, strengths) for part in value]
        is_chain = all(isinstance(part, str | dict) for part in value)
        return " + ".join(parts) if is_chain else f"[{', '.join(parts)}]"
    return str(value).lower() if isinstance(value, bool) else str(value)


def levels(values: Sequence[Any]) -> tuple[list[str], list[int]]:
    """The labels along one side of the heat map, and each value's place among them."""
    texts = [value_text(value) for value in values]
    numeric = all(isinstance(value, int | float) for value in values)
    if len(set(texts)) <= MAX_LEVELS:
        order = [text for _, text in sorted(zip(values, texts, strict=True))] if numeric else texts
    elif numeric:
        edges = np.unique(np.quantile(values, np.linspace(0, 1, BINS + 1)))
        labels = [f"{edges[place]:.3g} to {edges[place + 1]:.3g}" for place in range(len(edges) - 1)]
        return labels, np.searchsorted(edges[1:-1], values).tolist()
    else:
        texts = [value_text(value, strengths=False) for value in values]
        order = sorted(texts)
    labels = list(dict.fromkeys(order))
    return labels, [labels.index(text) for text in texts]


def score_map(trials: Sequence[Trial]) -> Figure:
    """The best macro F1 at each value of the first two keys that vary."""
    trials = sorted(trials, key=lambda trial: trial.number)
    sides = {key: levels([trial.values[key] for trial in trials]) for key in trials[0].values}
    varying = [(key, *side) for key, side in sides.items() if len(side[0]) > 1]
    blank = ("", [""], [0] * len(trials))
    (down, rows, row_of), (across, columns, column_of) = [*varying, blank, blank][:2]
    cells = np.full((len(rows), len(columns)), np.nan)
    for trial, row, column in zip(trials, row_of, column_of, strict=True):
        if trial.settled:
            cells[row, column] = np.fmax(cells[row, column], 100 * trial.macro_f1)
    # Of a very long side, the levels with the best scores.
    kept = [np.sort(np.argsort(-np.nan_to_num(cells).max(axis))[:MAX_SIDE]) for axis in (1, 0)]
    rows, columns = [rows[place] for place in kept[0]], [columns[place] for place in kept[1]]
    limits = (float(np.nanmin(cells)) - 1, float(np.nanmax(cells)))
    figure = heat_map(cells[np.ix_(*kept)], rows, columns, (down, across), limits, decimals=1)
    figure.set_size_inches(1.5 + 0.6 * len(columns), 1.2 + 0.4 * len(rows))
    return figure


def write_sweep_report(
    trials: Sequence[Trial], rows: Sequence[dict[str, Any]], sweep: dict[str, Any], recipe: str, folder: Path
) -> None:
    """`trials` and their `rows` come best first."""
    image = embed_figure(score_map(trials), folder / "heat-map.png")
    keys = list(trials[0].values)
    write_page(
        "sweeps/report.html",
        folder / "report.html",
        sweep=sweep,
        rows=rows,
        keys=keys,
        recipe=recipe,
        image=image,
    )
