"""How a text table is laid out: where its samples start, what separates them and what they are."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass

from weeklong.errors import InputError
from weeklong.recordings.devices import actilife, geneactiv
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
from weeklong.recordings.tables.headerless import AX6, NUMBER, guess_names, is_aligned
from weeklong.recordings.tables.text import decode
from weeklong.storage import Location

MAX_TITLE_LINES = 1000
JUDGED_LINES = 200
DELIMITERS = "\t;,| "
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
    title: actilife.Title
    unit: str | None
    """Where the layout fixes it."""


def read_header(file: Location, head: bytes, settings: ReadSettings, findings: Findings) -> Header:
    """The first line that names x, y and z is the header. Failing that, the first of numbers is a sample."""
    if not head.strip():
        raise InputError(f"{file} is empty. Export it again.")
    lines = [decode(line) for line in head.split(b"\n", MAX_TITLE_LINES + JUDGED_LINES)[:-1]]
    title = actilife.read_title(file, "\n".join(lines[:10]), settings.date_order)
    if title.rate_hz:
        findings.flags_used.add("date_order")
    if layout := geneactiv.csv_layout(lines):
        start, title = layout[0], actilife.Title(layout[1])
        delimiter = max(";\t,", key=lambda mark: min(lines[start].count(mark), len(geneactiv.CSV_NAMES) - 1))
        cells = geneactiv.CSV_NAMES[: len(split_line(lines[start], delimiter))]
    else:
        start, delimiter, cells = _find_start(file, lines, settings.columns)
    rows = [row for line in lines[start : start + JUDGED_LINES] if any(row := split_line(line, delimiter))]
    names, unit = renamed(cells, settings.columns), None
    if not rows and not cells:
        raise InputError(f"{file} has no complete sample. Export it again.")
    if not cells and not channel_names(names := renamed([""] * len(rows[0]), settings.columns)):
        guessed = guess_names(rows, is_aligned(file.path))
        if guessed is None:
            raise InputError(f"{file} has no header, and its columns fit no known layout. {COLUMNS_HINT}")
        names = renamed(guessed + [""] * (len(rows[0]) - len(guessed)), settings.columns)
        unit = "g" if guessed[-len(AX6) :] == AX6 else None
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
    return Header(start, cells, delimiter, mark, width, columns, title, unit)


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = single_spaced(line)
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter != " "), [])
    except csv.Error:
        return []
    return [cell.strip().strip("\ufeff\u200b\x1a") for cell in cells]


def single_spaced(text: str) -> str:
    """Columns that are lined up with spaces, with one space between cells and none inside a stamp."""
    text = re.sub(r"(?m)^ ", "", re.sub(r"[ \t]+", " ", text))
    return re.sub(r"([-/.]\d\d?[-/.]\d{1,4}) (?=\d\d?:\d\d)", r"\1T", text)


def _numbers(cells: list[str]) -> int:
    return sum(bool(NUMBER.fullmatch(cell)) for cell in cells)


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


def _find_start(file: Location, lines: list[str], flag: str | None) -> tuple[int, str, list[str]]:
    """The first line of samples, the delimiter and the header's cells."""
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
        ):
            # The last such line above the samples, because a title may speak of x, y and z too.
            found = number + 1, delimiter, cells
    if found:
        start, delimiter, cells = found
        below = split_line(lines[start], delimiter) if start < len(lines) else []
        is_units = sum(map(bool, below)) >= 3 and not re.search(r"(?<![s^])(?<!s-)\d|NA|nan", " ".join(below))
        return start + is_units, delimiter, cells
    for number, delimiter, cells in _splits(file, lines):
        below = split_line(lines[min(number + 1, len(lines) - 1)], delimiter)
        if _numbers(cells) >= 3 and (len(below) == len(cells) or not any(below)):
            above = split_line(next(filter(str.strip, reversed(lines[:number])), ""), delimiter)
            if "axis1" in map(column_name, above) and flag is None:
                raise InputError(f"{file} {actilife.COUNTS} If its axes are raw, name them with --columns.")
            if in_order or _numbers(above) or sum(map(bool, above)) < 3 or len(above) != len(cells):
                return number, delimiter, []
            return number, delimiter, above
    raise InputError(
        f"{file} has no header that names x, y and z, and no rows of numbers, in its first "
        f"{MAX_TITLE_LINES:,} lines. Save it as CSV with a row for each sample."
    )
