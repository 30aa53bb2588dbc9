"""One person's page: their week, nights, diary, mounting and doubts."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from weeklong.measures.classes import Classes
from weeklong.measures.settled import Settled
from weeklong.measures.tables import Measures
from weeklong.reports.page import render
from weeklong.reports.palette import OTHERS, colour_of, in_display_order

REST = {"in bed": "#B9B2E0", "asleep": "#1B1145"}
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
"""A day's strip shows the commonest state of each so many seconds."""
Band = list[tuple[int, int, str, str]]
"""For each part of a strip: its start and length in minutes, its name and its colour."""


def person_page(settled: Settled, found: Measures, sensors: Sequence[str], warnings: Sequence[str]) -> str:
    seconds, nights, classes = settled.seconds, settled.nights, Classes(settled.seconds.labels)
    states = {name: colour_of(name) for name in classes.states}
    domains = {name: OTHERS[at % len(OTHERS)] for at, name in enumerate(settled.diary.domains[1:])}
    strips = zip(
        _bands(classes.state_of(seconds) + 1, seconds.edges, states),
        _bands(nights.in_bed.astype(np.int16) + nights.asleep, seconds.edges, REST),
        _bands(settled.diary.domain, seconds.edges, domains),
        strict=True,
    )
    return render(
        "prediction/person_page.html",
        subject=settled.subject,
        remarks=found.remarks,
        sensors=sensors,
        warnings=warnings,
        states={name: states[name] for name in in_display_order(states)},
        keys=REST | {f"diary: {name}": colour for name, colour in domains.items()},
        strips=list(strips),
        means=found.means,
        day_columns=DAY_COLUMNS,
        days=found.days[["date", "valid", "flags", "not_valid_because", "length_min", *DAY_COLUMNS]].to_dict(
            "records"
        ),
        nights=found.nights.to_dict("records"),
        domains=found.domains[["date", "domain", "length_min", *DAY_COLUMNS]].to_dict("records"),
    )


def _bands(codes: NDArray, edges: NDArray, colours: dict[str, str]) -> Iterator[Band]:
    """Yield each day's strip. Code 0 is drawn as nothing, and the others stand for the names of `colours`."""
    named, kinds = list(colours.items()), len(colours) + 1
    for first, stop in pairwise(edges):
        cell = np.arange(stop - first) // CELL_S
        counts = np.bincount(cell * kinds + codes[first:stop], minlength=(cell[-1] + 1) * kinds)
        commonest = counts.reshape(-1, kinds).argmax(1)
        cuts: list[int] = [0, *(np.flatnonzero(np.diff(commonest)) + 1).tolist(), len(commonest)]
        yield [
            (start * CELL_S // 60, (end - start) * CELL_S // 60, *named[int(commonest[start]) - 1])
            for start, end in pairwise(cuts)
            if commonest[start]
        ]
