"""One subject's page: their week, nights, diary, mounting and doubts."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from weeklong.measures.activities import EXCLUDED
from weeklong.measures.person import Measures
from weeklong.prediction.cohort import CohortTables
from weeklong.prediction.subject import Summary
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
Band = list[tuple[int, int, str, str]]
"""Start and length in minutes, name and colour."""


def person_page(summary: Summary, found: Measures, tables: CohortTables, warnings: Sequence[str]) -> str:
    seconds, marks = found.marks.seconds, found.marks
    events = {name: OTHERS[at % len(OTHERS)] for at, name in enumerate(marks.domains[1:])}
    if (excluded := seconds.state == EXCLUDED).any():
        events["excluded"] = "#000000"
    rest = _bands(found.rest.in_bed.astype(int) + found.rest.asleep, seconds.edges, REST)
    diary = _bands(np.where(excluded, len(events), marks.domain), seconds.edges, events)
    return render(
        "prediction/person_page.html",
        summary=summary,
        warnings=warnings,
        tables=tables,
        order=[tables.states.index(name) for name in in_display_order(tables.states)],
        colour_of=colour_of,
        keys=REST | {f"diary: {name}": colour for name, colour in events.items()},
        bands=dict(zip(seconds.dates, zip(rest, diary, strict=True), strict=True)),
        means=found.means,
        day_columns=DAY_COLUMNS,
        **{name: getattr(found, name).to_dict("records") for name in ("days", "nights", "domains")},
    )


def _bands(codes: NDArray, edges: NDArray, colours: dict[str, str]) -> Iterator[Band]:
    """For each day. Code 0 is nothing, and the others are the names of `colours`."""
    named = list(colours.items())
    for first, stop in pairwise(edges):
        minutes = codes[first + 30 : stop : 60]
        cuts = [0, *(np.flatnonzero(np.diff(minutes)) + 1).tolist(), len(minutes)]
        yield [
            (start, end - start, *named[int(minutes[start]) - 1])
            for start, end in pairwise(cuts)
            if minutes[start]
        ]
