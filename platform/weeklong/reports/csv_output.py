"""CSV outputs that are safe to open in a spreadsheet."""

import csv
import io
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice
from numbers import Real

from weeklong.storage import Location

FORMULA_STARTS = ("=", "+", "-", "@")
LINES_AT_ONCE = 4096
Row = Mapping[str, object]


def write_csv(location: Location, rows: Iterable[Row], columns: Sequence[str]) -> None:
    """Write UTF-8 CSV atomically. Missing values are empty; text that would run as a formula gets a `'`."""
    with csv_writer(location, columns) as write:
        write(rows)


@contextmanager
def csv_writer(location: Location, columns: Sequence[str]) -> Iterator[Callable[[Iterable[Row]], None]]:
    """As `write_csv`, for rows that come a few at a time."""
    with location.create() as stream:

        def write(rows: Iterable[Row]) -> None:
            waiting = iter(rows)
            while some := list(islice(waiting, LINES_AT_ONCE)):
                text = io.StringIO()
                csv.writer(text).writerows([_cell(row.get(column)) for column in columns] for row in some)
                stream.write(text.getvalue().encode(errors="backslashreplace"))

        write([dict(zip(columns, columns, strict=True))])
        yield write


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, Real):
        return "" if math.isnan(value) else str(value)
    text = str(value)
    return f"'{text}" if text.lstrip().startswith(FORMULA_STARTS) or text.startswith(("\t", "\r")) else text


def as_written(cell: object) -> object:
    """Take away the `'` that a cell was given to keep it from running as a formula."""
    return cell[1:] if isinstance(cell, str) and cell.startswith("'") and _cell(cell[1:]) == cell else cell
