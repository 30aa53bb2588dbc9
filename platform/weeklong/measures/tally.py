"""The one way in which seconds are added up, and what a measure is."""

import importlib
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from weeklong.measures.settled import Settled

SECONDS_AT_ONCE = 2**20
"""Adding up takes 20 bytes for each."""


class Column(NamedTuple):
    meaning: str
    unit: str = ""
    needs: str = ""
    """The key of `why_empty` under which the column is left empty."""
    actipass: str = ""
    """ActiPASS's name for the same quantity."""


@dataclass(frozen=True)
class Spans:
    """A division of a person's seconds, such as into days. A span need not be unbroken."""

    of_second: NDArray[np.int32]
    count: int

    def total(self, seconds: NDArray[np.bool_], weights: NDArray | None = None) -> NDArray:
        """Count these seconds in each span, or add up their weights."""
        totals = np.zeros(self.count, int if weights is None else float)
        for first in range(0, len(seconds), SECONDS_AT_ONCE):
            own = slice(first, first + SECONDS_AT_ONCE)
            counted = seconds[own]
            totals += np.bincount(
                self.of_second[own][counted], None if weights is None else weights[own][counted], self.count
            )
        return totals

    def minutes(self, seconds: NDArray[np.bool_]) -> NDArray[np.float64]:
        return self.total(seconds) / 60

    def parts_min(self, parts: Mapping[str, NDArray[np.bool_]]) -> dict[str, NDArray[np.float64]]:
        """Return the minutes of parts that do not overlap, rounded so that they still add up to their whole."""
        running = np.cumsum(list(map(self.minutes, parts.values())), axis=0).round(2)
        return dict(zip(parts, np.diff(running, axis=0, prepend=0).round(2), strict=True))


@dataclass(frozen=True)
class Days(Spans):
    """A person's days, from midnight to midnight or from waking to waking. Each has the date of its start."""

    dates: list[date]

    @classmethod
    def of(cls, settled: Settled, kind: str) -> "Days":
        seconds = settled.seconds
        if kind == "midnight":
            return cls(seconds.day, len(seconds.dates), seconds.dates)
        slept = [(one, np.flatnonzero(settled.nights.asleep[one.span])) for one in settled.nights.periods]
        wakings = [one.start + int(own[-1]) + 1 if len(own) else one.stop for one, own in slept]
        edges = np.unique([0, *wakings, len(seconds)])
        dates = [seconds.dates[seconds.day_of(edge)] for edge in edges[:-1]]
        return cls(np.arange(len(dates), dtype=np.int32).repeat(np.diff(edges)), len(dates), dates)


def by_hour(settled: Settled) -> tuple[Spans, list[pd.Timestamp]]:
    """Divide the days into hours of the clock, and return when each starts."""
    edges = settled.seconds.edges
    firsts = np.concatenate([np.arange(first, stop, 3600) for first, stop in pairwise(edges)])
    spans = Spans(
        np.arange(len(firsts), dtype=np.int32).repeat(np.diff(firsts, append=edges[-1])), len(firsts)
    )
    return spans, list(map(settled.seconds.time_of, firsts))


class Measure(NamedTuple):
    """Some columns, and the function that computes them. Each module of `sums/` has one, as its `MEASURE`."""

    place: int
    """Columns of a lower place come first."""
    columns: dict[str, Column]
    compute: Callable[[Settled, Spans], Mapping[str, NDArray]]
    is_main: bool = True
    """Whether it is also given by hour and domain, and as means over weekdays and over weekends."""


@cache
def measures() -> list[Measure]:
    names = (module.name for module in pkgutil.iter_modules([str(Path(__file__).parent / "sums")]))
    found = (importlib.import_module(f"weeklong.measures.sums.{name}").MEASURE for name in names)
    return sorted(found, key=lambda measure: measure.place)


def measure_columns(only_main: bool = False) -> dict[str, Column]:
    return {
        name: column
        for measure in measures()
        if measure.is_main or not only_main
        for name, column in measure.columns.items()
    }


def tally(settled: Settled, spans: Spans, only_main: bool = False) -> pd.DataFrame:
    """Return a row for each span, with the columns of every measure, or of the main ones."""
    columns = {}
    for measure in (one for one in measures() if one.is_main or not only_main):
        found = measure.compute(settled, spans)
        for name, column in measure.columns.items():
            columns[name] = (
                np.full(spans.count, np.nan) if column.needs in settled.unknown else found[name].round(2)
            )
    return pd.DataFrame(columns)
