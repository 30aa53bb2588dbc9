"""CSV outputs that are safe to open in a spreadsheet."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, islice
from numbers import Real

from weeklong.storage import Location

FORMULA_STARTS = ("=", "+", "-", "@")
LINES_AT_ONCE = 4096


def write_csv(location: Location, rows: Iterable[Mapping[str, object]], columns: Sequence[str]) -> None:
    """Write UTF-8 CSV atomically. Missing values are empty; text that would run as a formula gets a `'`."""
    lines = chain([columns], ([row.get(column) for column in columns] for row in rows))
    with location.create() as stream:
        while some := list(islice(lines, LINES_AT_ONCE)):
            text = io.StringIO()
            csv.writer(text).writerows(map(_cell, line) for line in some)
            stream.write(text.getvalue().encode(errors="backslashreplace"))


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, Real):
        return "" if math.isnan(value) else str(value)
    text = str(value)
    return f"'{text}" if text.lstrip().startswith(FORMULA_STARTS) or text.startswith(("\t", "\r")) else text
