"""The report of a sweep."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from weeklong.remarks import listed
from weeklong.reports.figures import heat_map
from weeklong.reports.page import embed_figure, write_page
from weeklong.sweeps.labels import short_labels
from weeklong.sweeps.ranking import Standing

MAX_LEVELS = 8
"""A key with more values is shown in bins, or by the names in it."""
BINS = 5
MAX_SIDE = 30


def levels(values: Sequence[Any]) -> tuple[list[str], list[int]]:
    """The labels along one side of the heat map, and each value's place among them."""
    texts = short_labels(values)
    numeric = all(isinstance(value, int | float) for value in values)
    if len(set(texts)) <= MAX_LEVELS:
        order = [text for _, text in sorted(zip(values, texts, strict=True))] if numeric else texts
    elif numeric:
        edges = np.unique(np.quantile(values, np.linspace(0, 1, BINS + 1)))
        labels = [f"{edges[place]:.3g} to {edges[place + 1]:.3g}" for place in range(len(edges) - 1)]
        return labels, np.searchsorted(edges[1:-1], values).tolist()
    else:
        texts = short_labels(values, strengths=False)
        order = sorted(texts)
    labels = list(dict.fromkeys(order))
    return labels, [labels.index(text) for text in texts]


def score_map(standings: Sequence[Standing]) -> Figure:
    """Draw the best macro F1 at each value of the first two keys that vary, with a frame around the best one's cell.

    The scores are those of the first repeat, which every combination has.
    """
    trials = sorted((one.first for one in standings), key=lambda trial: trial.number)
    sides = {key: levels([trial.values[key] for trial in trials]) for key in trials[0].values}
    varying = [(key, *side) for key, side in sides.items() if len(side[0]) > 1]
    blank = ("", [""], [0] * len(trials))
    (down, rows, row_of), (across, columns, column_of) = [*varying, blank, blank][:2]

    cells = np.full((len(rows), len(columns)), np.nan)
    for trial, row, column in zip(trials, row_of, column_of, strict=True):
        if trial.is_scored:
            cells[row, column] = np.fmax(cells[row, column], 100 * trial.macro_f1)
    # Of a very long side, the levels with the best scores are shown.
    kept = [np.sort(np.argsort(-np.nan_to_num(cells).max(axis))[:MAX_SIDE]) for axis in (1, 0)]
    rows, columns = [rows[place] for place in kept[0]], [columns[place] for place in kept[1]]
    limits = (float(np.nanmin(cells)) - 1, float(np.nanmax(cells)))
    figure = heat_map(cells[np.ix_(*kept)], rows, columns, (down, across), limits, decimals=1)
    figure.set_size_inches(1.5 + 0.6 * len(columns), 1.2 + 0.4 * len(rows))
    best = trials.index(standings[0].first)
    corner = np.searchsorted(kept[1], column_of[best]) - 0.5, np.searchsorted(kept[0], row_of[best]) - 0.5
    figure.axes[0].add_patch(
        Rectangle(corner, 1, 1, fill=False, edgecolor="#e69f00", linewidth=3, clip_on=False)
    )
    return figure


def verdict(standings: Sequence[Standing]) -> str:
    """Say which trials cannot be told from the best."""
    best, *others = standings
    if not (finished := [one for one in others if one.difference is not None]):
        return "No other trial finished, so there is none to compare it with."
    if finished[0].interval is None:
        return "No trial was repeated, so the best cannot be told from any other. Give --repeats 4."
    if tied := [str(one.first.number) for one in others if one.is_tied]:
        return f"It cannot be told from {'trial' if len(tied) == 1 else 'the trials'} {listed(tied)}."
    return f"Over {len(best.by_repeat)} repeats, it is ahead of every other trial that finished."


def write_sweep_report(
    standings: Sequence[Standing],
    rows: Sequence[dict[str, Any]],
    sweep: dict[str, Any],
    recipe: str,
    folder: Path,
) -> None:
    """`standings` and their `rows` come best first."""
    write_page(
        "sweeps/report.html",
        folder / "report.html",
        sweep=sweep,
        rows=rows,
        keys=list(standings[0].first.values),
        verdict=verdict(standings),
        recipe=recipe,
        image=embed_figure(score_map(standings), folder / "heat-map.png"),
    )
