"""The one way in which seconds are added up, and what a measure is."""

import importlib
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from weeklong.measures.settled import Settled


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

    of_second: NDArray[np.intp]
    count: int

    def total(self, seconds: NDArray[np.bool_], weights: NDArray | None = None) -> NDArray:
        """Count these seconds in each span, or add up their weights."""
        return np.bincount(self.of_second[seconds], None if weights is None else weights[seconds], self.count)

    def minutes(self, seconds: NDArray[np.bool_]) -> NDArray[np.float64]:
        return self.total(seconds) / 60

    def parts_min(self, parts: Mapping[str, NDArray[np.bool_]]) -> dict[str, NDArray[np.float64]]:
        """Return the minutes of parts that do not overlap, rounded so that they still add up to their whole."""
        running = np.cumsum(list(map(self.minutes, parts.values())), axis=0).round(2)
        return dict(zip(parts, np.diff(running, axis=0, prepend=0).round(2), strict=True))


class Measure(NamedTuple):
    """Some columns, and the function that computes them. Each module of `sums/` has one, as its `MEASURE`."""

    place: int
    """Columns of a lower place come first."""
    columns: dict[str, Column]
    compute: Callable[[Settled, Spans], Mapping[str, NDArray]]
    by_kind_of_day: bool = True
    """Whether a person also gets its means over weekdays and over weekends."""


@cache
def measures() -> list[Measure]:
    names = (module.name for module in pkgutil.iter_modules([str(Path(__file__).parent / "sums")]))
    found = (importlib.import_module(f"weeklong.measures.sums.{name}").MEASURE for name in names)
    return sorted(found, key=lambda measure: measure.place)


def measure_columns() -> dict[str, Column]:
    return {name: column for measure in measures() for name, column in measure.columns.items()}


def tally(settled: Settled, spans: Spans) -> pd.DataFrame:
    """Return a row for each span, with the columns of every measure."""
    columns = {}
    for measure in measures():
        found = measure.compute(settled, spans)
        for name, column in measure.columns.items():
            columns[name] = (
                np.full(spans.count, np.nan) if column.needs in settled.unknown else found[name].round(2)
            )
    return pd.DataFrame(columns)
