"""Figures that several reports share."""

from collections.abc import Sequence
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


def labelled_points(x: Sequence[float], y: Sequence[float], labels: Sequence[str]) -> Figure:
    """A scatter plot without axes, in which each activity has its colour and a marker."""
    figure = Figure(figsize=(7.5, 5))
    axes = figure.subplots()
    names, handles = sorted(set(labels)), []
    for name, marker in zip(names, cycle(MARKERS)):
        own = np.array(labels) == name
        handles.append(
            axes.scatter(np.array(x)[own], np.array(y)[own], s=16, color=colour_of(name), marker=marker)
        )
    axes.set(xticks=[], yticks=[])
    axes.legend(
        handles, map(tick_text, names), loc="center left", bbox_to_anchor=(1, 0.5), fontsize=8, frameon=False
    )
    return figure
