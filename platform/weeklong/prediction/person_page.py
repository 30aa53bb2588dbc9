"""One person's page: each day's activities above the signal that a reviewer judges by, and their nights and doubts."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from weeklong.measures import edits
from weeklong.measures.activities import MISSING
from weeklong.measures.classes import Classes
from weeklong.measures.settled import Settled
from weeklong.measures.tables import Measures
from weeklong.reports.page import render
from weeklong.reports.palette import OTHERS, colour_of, in_display_order

REST = {"in bed": "#B9B2E0", "asleep": "#1B1145"}
EDITED = {"edited": "#E6007E"}
DAY_COLUMNS = (
    "sleep_interval_min",
    "sedentary_min",
    "light_min",
    "mvpa_min",
    "not_worn_min",
    "steps",
    "rises",
)
CELL_S = 120
"""A day's strip shows the commonest state of each so many seconds, and the mean of each signal."""
LINES = {
    "thigh_tilt_deg": ("thigh's inclination, 0° at the top and 180° at the bottom", "#0072B2", 0, (0, 180)),
    "back_tilt_deg": ("back's inclination", "#D55E00", 0, (0, 180)),
    "movement_g": ("thigh's movement, 0 to 1 g on a root scale", "#1c2530", 1, (1, 0)),
    "temperature_c": ("temperature, 15 to 40 °C", "#CC79A7", 1, (40, 15)),
}
"""Each signal's title, colour and panel, and its values at the panel's top and bottom."""
PANEL = 40


def person_page(
    settled: Settled, found: Measures, sensors: Sequence[str], warnings: Sequence[str], model: str
) -> str:
    seconds, classes = settled.seconds, Classes(settled.seconds.labels)
    states = {name: colour_of(name) for name in classes.states}
    domains = {name: OTHERS[at % len(OTHERS)] for at, name in enumerate(settled.diary.domains[1:])}
    edited = np.zeros(len(seconds), np.int16)
    for remark in settled.remarks:
        edited[seconds.span_of(remark)] |= remark.topic == edits.TOPIC
    strips: list[tuple[NDArray, dict[str, str]]] = [
        (classes.state_of(seconds) + 1, states),
        (settled.nights.in_bed.astype(np.int16) + settled.nights.asleep, REST),
        (settled.diary.domain, domains),
        (edited, EDITED),
    ]
    shown = [name for name in LINES if np.isfinite(seconds.signals[name]).any()]
    heads = ["date", "valid", "flags", "not_valid_because"]
    return render(
        "prediction/person_page.html",
        settled=settled,
        remarks=found.remarks,
        sensors=sensors,
        warnings=warnings,
        model=model,
        states={name: states[name] for name in in_display_order(states)},
        keys=REST
        | {f"diary: {name}": colour for name, colour in domains.items()}
        | (EDITED if edited.any() else {}),
        lines={name: LINES[name] for name in shown},
        pictures=[_picture(settled, day, strips, shown) for day in range(len(seconds.dates))],
        means=found.means,
        not_valid_because=found.analysis["not_valid_because"],
        day_columns=DAY_COLUMNS,
        days=found.days[[*heads, *DAY_COLUMNS]].to_dict("records"),
        by_class=found.classes.to_dict("records"),
        nights=found.nights.to_dict("records"),
        domains=found.domains[["date", "domain", "length_min", *DAY_COLUMNS]].to_dict("records"),
    )


def _picture(
    settled: Settled, day: int, strips: Sequence[tuple[NDArray, dict[str, str]]], shown: Sequence[str]
) -> dict[str, Any]:
    """Return what is drawn of one calendar day. Places count cells, and a day may have 23 or 25 hours."""
    seconds = settled.seconds
    own = slice(seconds.edges[day], seconds.edges[day + 1])
    cell = np.arange(own.stop - own.start) // CELL_S
    times = pd.date_range(seconds.time_of(own.start), periods=cell[-1] + 2, freq=f"{CELL_S}s")
    clock = [f"{hour:02}:{minute:02}" for hour, minute in zip(times.hour, times.minute, strict=True)]
    is_recorded = (seconds.state[own] != MISSING).any()
    return {
        "date": seconds.dates[day],
        "cells": int(cell[-1]) + 1,
        "ticks": {
            text[:2]: clock.index(text) for text in ("00:00", "06:00", "12:00", "18:00") if text in clock[:-1]
        },
        "bands": [list(_band(codes[own], cell, colours, clock)) for codes, colours in strips],
        "lines": {name: list(_line(name, seconds.signals[name][own], cell)) for name in shown if is_recorded},
    }


def _band(
    codes: NDArray, cell: NDArray, colours: dict[str, str], clock: Sequence[str]
) -> Iterator[tuple[int, int, str, str]]:
    """Yield each part's start, length, tooltip and colour. Code 0 is drawn as nothing."""
    named, kinds = list(colours.items()), len(colours) + 1
    commonest = (
        np.bincount(cell * kinds + codes, minlength=(cell[-1] + 1) * kinds).reshape(-1, kinds).argmax(1)
    )
    starts = np.flatnonzero(np.diff(commonest, prepend=-1)).tolist()
    for start, end in zip(starts, [*starts[1:], len(commonest)], strict=True):
        if commonest[start]:
            name, colour = named[commonest[start] - 1]
            yield start, end - start, f"{name}, {clock[start]} to {clock[end]}", colour


def _line(name: str, values: NDArray[np.float32], cell: NDArray) -> Iterator[str]:
    """Yield the points of each unbroken piece of a signal's line."""
    *_, panel, (top, bottom) = LINES[name]
    known = np.isfinite(values)
    counts = np.bincount(cell[known])
    cells = np.flatnonzero(counts)
    means = np.bincount(cell[known], values[known])[cells] / counts[cells]
    means = np.sqrt(means) if name == "movement_g" else means
    heights = np.rint(PANEL * (panel + 0.95 * ((means - top) / (bottom - top)).clip(0, 1))).astype(int)
    for piece in (
        np.split(np.arange(len(cells)), np.flatnonzero(np.diff(cells) > 1) + 1) if len(cells) else ()
    ):
        yield " ".join(map("{},{}".format, cells[piece].tolist(), heights[piece].tolist()))
