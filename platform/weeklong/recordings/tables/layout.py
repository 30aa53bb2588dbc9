"""What a maker's export says of itself, in the terms of the general reader."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from weeklong.recordings.recording import Chunk, Findings, ReadSettings
from weeklong.recordings.tables.lines import DELIMITERS, split_line
from weeklong.storage import Location

HEADER_LINES = 5
"""A maker's header is among so many first lines."""
IndexedRows = Iterator[tuple[Chunk, NDArray[np.float32]]]
"""Blocks of rows, each with its column `sample_index`, which is NaN if there is none."""


class Line(NamedTuple):
    number: int
    delimiter: str
    cells: list[str]


@dataclass(frozen=True)
class Top:
    """The start of a text table, by which a maker's module recognises its own."""

    file: Location
    lines: list[str]
    settings: ReadSettings
    findings: Findings

    def find(self, fits: Callable[[list[str]], object]) -> Line | None:
        """Return the first line whose cells fit."""
        for number, line in enumerate(self.lines[:HEADER_LINES]):
            for delimiter in filter(line.__contains__, DELIMITERS):
                if fits(cells := split_line(line, delimiter)):
                    return Line(number, delimiter, cells)
        return None


@dataclass(frozen=True)
class Layout:
    """Whatever is left at its default is judged from the table. The user's flags come before all of it."""

    header: Line | None = None
    """The last line above the samples, or above a row of units. Its cells name the columns, or are empty."""
    names: Mapping[int, str] = field(default_factory=dict)
    """Our names for the columns to read, by their place. If there are any, no other column is read."""
    unit: str | None = None
    counts: tuple[tuple[float, float], ...] = ()
    """The scales that whole numbers may have: the counts of 1 g, and the count of 0 g. Gravity chooses."""
    rate_hz: float | None = None
    start_ns: int = 0
    """Of a table without times."""
    date_order: str | None = None
    in_utc: bool = False
    zero_if_absent: str = ""
    """A sensor whose axes are all 0 where it has no sample."""
    mend: Callable[[IndexedRows], Iterator[Chunk]] | None = None
    """Undoes what the program did to the rows."""
    needs_calibration: bool = False


Export = Callable[[Top], Layout | None]
"""Returns None for a table that is not its maker's, and refuses one of theirs that has no raw acceleration."""
