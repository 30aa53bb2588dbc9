"""Figures that several reports share."""

import math
from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from weeklong.reports.palette import MARKERS, colour_of


def tick_text(text: str, longest: int = 28) -> str:
    """Users' text for Matplotlib, which would read `$...$` as a formula."""
    return (text if len(text) <= longest else text[: longest - 1] + "…").replace("$", r"\$")


def heat_map(
    values: NDArray,
    rows: Sequence[str],
    columns: Sequence[str],
    titles: tuple[str, str],
    limits: tuple[float, float],
    colours: str = "Blues",
    decimals: int = 0,
) -> Figure:
    """A matrix with its values written in. Cells that are not finite, or round to zero, stay blank."""
    figure = Figure(figsize=(min(2.2 + 0.36 * len(columns), 20), min(1.9 + 0.33 * len(rows), 20)))
    axes = figure.subplots()
    image = axes.imshow(values, cmap=colours, vmin=limits[0], vmax=limits[1], aspect="auto")
    axes.set_yticks(range(len(rows)), map(tick_text, rows), fontsize=8)
    axes.set_xticks(range(len(columns)), map(tick_text, columns), fontsize=8, rotation=45, ha="right")
    axes.set(ylabel=titles[0], xlabel=titles[1])
    for row, column in np.argwhere(np.isfinite(values) & (np.round(values, decimals) != 0))[:2500]:
        dark = np.dot(image.cmap(image.norm(values[row, column]))[:3], (0.3, 0.59, 0.11)) < 0.5
        text = f"{values[row, column]:.{decimals}f}"
        axes.text(column, row, text, ha="center", va="center", fontsize=7, color="white" if dark else "black")
    return figure


def shares(counts: NDArray, axis: int) -> NDArray[np.float64]:
    """A confusion matrix in percent of each row (axis 1) or column (axis 0)."""
    return 100 * counts / np.maximum(counts.sum(axis, keepdims=True), 1)


def labelled_points(panels: Mapping[str, Mapping[str, Sequence]]) -> Figure:
    """Scatter plots without axes, by title. Each has `x`, `y` and `label`, and each label a colour and a marker."""
    columns = min(math.ceil(math.sqrt(len(panels))), 5)
    rows, side = math.ceil(len(panels) / columns), max(6 / columns, 1.9)
    figure = Figure(figsize=(side * columns + 1.5, side * rows), layout="constrained")
    markers = dict(zip(sorted({name for own in panels.values() for name in own["label"]}), cycle(MARKERS)))
    handles = {}
    for place, (title, points) in enumerate(panels.items(), 1):
        axes, (x, y, labels) = (
            figure.add_subplot(rows, columns, place),
            (np.array(points[key]) for key in ("x", "y", "label")),
        )
        for name in sorted(set(points["label"])):
            own = labels == name
            handles[name] = axes.scatter(x[own], y[own], s=14, color=colour_of(name), marker=markers[name])
        axes.set(xticks=[], yticks=[])
        axes.set_title(tick_text(title), fontsize=9)
    names = list(markers)
    figure.legend(
        [handles[name] for name in names],
        map(tick_text, names),
        loc="outside right center",
        fontsize=8,
        frameon=False,
    )
    return figure
