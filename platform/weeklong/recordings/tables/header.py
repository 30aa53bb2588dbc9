"""How a text table is laid out: where its samples start, what separates them and what they are."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from weeklong.channels import PLACES, UNNAMED_SENSOR, acceleration_channels
from weeklong.errors import InputError
from weeklong.recordings.recording import Findings, ReadSettings
from weeklong.recordings.tables.columns import (
    COLUMNS_HINT,
    MAX_COLUMNS,
    Columns,
    channel_names,
    column_name,
    find_columns,
    renamed,
)
from weeklong.recordings.tables.layout import Export, Layout, Top
from weeklong.recordings.tables.lines import DELIMITERS, MAX_TITLE_LINES, NUMBER, number_in, split_line
from weeklong.recordings.tables.units import unit_by_gravity
from weeklong.storage import Location

JUDGED_LINES = 200
DATE_AND_TIME = re.compile(r"\d[-/.]\w+[-/.]\d+[ T]\s*\d\d?:\d\d")


@dataclass(frozen=True)
class Header:
    lines: int
    """Lines before the first sample."""
    cells: list[str]
    """As written; none if the table has no header."""
    delimiter: str
    decimal_mark: str | None
    """None if the first rows show none."""
    width: int
    """Cells in a line of samples."""
    columns: Columns
    layout: Layout


def read_header(
    file: Location, head: bytes, settings: ReadSettings, findings: Findings, exports: Sequence[Export]
) -> Header:
    """Unless a maker knows the table, its header is the line that names x, y and z, or else it has none."""
    if not head.strip():
        raise InputError(f"{file} is empty. Export it again.")
    lines = [line.decode() for line in head.removesuffix(b"\n").split(b"\n", MAX_TITLE_LINES + JUDGED_LINES)]
    top = Top(file, lines[: MAX_TITLE_LINES + JUDGED_LINES], settings, findings)
    layout, lines = next(filter(None, (recognise(top) for recognise in exports)), Layout()), top.lines
    if layout.header:
        number, delimiter, cells = layout.header
        start = number + 1 + (any(cells) and _is_units(lines, number + 1, delimiter))
    else:
        start, delimiter, cells = _find_start(file, lines, settings.columns)
    rows = [row for line in lines[start : start + JUDGED_LINES] if any(row := split_line(line, delimiter))]
    if not rows and not any(cells):
        raise InputError(f"{file} has no complete sample. Export it again.")
    cells = cells if any(cells) else []
    written = cells or [""] * len(rows[0])
    names = renamed(written, settings.columns)
    if layout.names and len(names) == len(written) and (settings.columns is None or "=" in settings.columns):
        names = [name if name != written[at] else layout.names.get(at, "") for at, name in enumerate(names)]
    if not cells and not channel_names(names):
        if (guessed := _guess_names(rows)) is None:
            raise InputError(f"{file} has no header, and its columns fit no known layout. {COLUMNS_HINT}")
        names = renamed(guessed + [""] * (len(rows[0]) - len(guessed)), settings.columns)
        findings.note("columns", f"No header: read as {','.join(names)}. If that is wrong, give --columns.")
    if delimiter == " ":
        # `single_spaced` has joined the date and the time of day.
        names = [name for name in names if column_name(name) != "date"]
    first = next((row for row in rows if _numbers(row) >= 3), [])
    if cells and len(first) == len(names) + 1 and first[-1] and _numbers_its_rows(rows):
        names = ["", *names]
    if not cells and len(names) < len(first) and any(first[len(names) :]):
        raise InputError(f"{file} has {len(first)} columns, and --columns names {len(names)}. Name them all.")
    columns = find_columns(file, names, [at for at, cell in enumerate(first) if DATE_AND_TIME.search(cell)])
    last = max(columns.used)
    rows = [row for row in rows if len(row) > last]
    # A trailing separator may be on the header alone, or on the samples alone.
    width = len(rows[0]) if rows and not any(rows[0][len(names) :]) else len(names)
    numbers = "".join(row[column] for row in rows for column in columns.numbers)
    mark = max(".,", key=numbers.count) if {".", ","} & set(numbers) else None
    return Header(start, cells, delimiter, mark, width, columns, layout)


def _numbers(cells: list[str]) -> int:
    return sum(bool(NUMBER.fullmatch(cell)) for cell in cells)


def _is_units(lines: list[str], number: int, delimiter: str) -> bool:
    cells = split_line(lines[number], delimiter) if number < len(lines) else []
    return sum(map(bool, cells)) >= 3 and not re.search(r"(?<![s^])(?<!s-)\d|NA|nan", " ".join(cells))


def _guess_names(rows: list[list[str]]) -> list[str] | None:
    """Name the columns of a table that has no header: one sensor, or a back and a thigh, and perhaps a label."""
    cells = list(zip(*(row for row in rows if len(row) == len(rows[0])), strict=True))
    while cells and not any(cells[-1]):
        cells.pop()
    values = np.array([list(map(number_in, column)) for column in cells])
    lead = ["index"] if len(cells) > 3 and len(rows) > 1 and (np.diff(values[0]) == 1).all() else []
    if ":" in cells[len(lead)][0] or (len(cells) > len(lead) + 3 and _rises(values[len(lead)])):
        lead.append("time")
    values = values[len(lead) :]
    if len(values) == 3 or (len(values) == 4 and np.isnan(values[3]).all()):
        return lead + [*acceleration_channels(UNNAMED_SENSOR), "label"][: len(values)]
    if len(values) == 6 or (len(values) == 7 and not (np.nan_to_num(values[6]) % 1).any()):
        pair = [channel for place in PLACES for channel in acceleration_channels(place)]
        if (unit := unit_by_gravity(values[:3])) and unit == unit_by_gravity(values[3:6]):
            return lead + [*pair, "label"][: len(values)]
    return None


def _rises(values: NDArray[np.float64]) -> bool:
    return bool(values[0] > 1e8 or (values[-1] > values[0] and (np.diff(values) > 0).mean() > 0.95))


def _numbers_its_rows(rows: list[list[str]]) -> bool:
    """Row numbers have no cell in the header of R's `write.table`, nor between spaces."""
    return [row[0] for row in rows[:3]] in (["0", "1", "2"], ["1", "2", "3"])


def _splits(file: Location, lines: list[str]) -> Iterator[tuple[int, str, list[str]]]:
    for number, line in enumerate(lines[:MAX_TITLE_LINES]):
        for delimiter in filter(line.__contains__, DELIMITERS):
            if len(cells := split_line(line, delimiter)) <= MAX_COLUMNS:
                yield number, delimiter, cells
            elif delimiter != " ":
                raise InputError(f"{file} has over {MAX_COLUMNS:,} columns. Give a row for each sample.")


def _has_other_delimiter(line: str) -> bool:
    """Spaces in such a line are inside its cells, as in `Time,Linear x (g),Linear y (g),Linear z (g)`."""
    return any(line.count(mark) >= 2 for mark in ",;|")


def _find_start(file: Location, lines: list[str], flag: str | None) -> tuple[int, str, list[str]]:
    """Return the first line of samples, the delimiter and the header's cells."""
    in_order = flag is not None and "=" not in flag
    found = None
    for number, delimiter, cells in _splits(file, lines):
        if _numbers(cells) >= 3:
            if found and (found[0] <= number and found[1] == delimiter):
                break
        elif (
            not in_order
            and len(channel_names(renamed(cells, flag))) >= 3
            and not (found and found[0] > number)
            and not (delimiter == " " and _has_other_delimiter(lines[number]))
        ):
            # The last such line above the samples, because a title may speak of x, y and z too.
            found = number + 1, delimiter, cells
    if found:
        start, delimiter, cells = found
        return start + _is_units(lines, start, delimiter), delimiter, cells
    for number, delimiter, cells in _splits(file, lines):
        below = split_line(lines[min(number + 1, len(lines) - 1)], delimiter)
        if _numbers(cells) >= 3 and (len(below) == len(cells) or not any(below)):
            above = split_line(next(filter(str.strip, reversed(lines[:number])), ""), delimiter)
            if in_order or _numbers(above) or sum(map(bool, above)) < 3 or len(above) != len(cells):
                return number, delimiter, []
            return number, delimiter, above
    raise InputError(
        f"{file} has no header that names x, y and z, and no rows of numbers, in its first "
        f"{MAX_TITLE_LINES:,} lines. Save it as CSV with a row for each sample."
    )
