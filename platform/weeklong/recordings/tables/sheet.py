"""A small table that people type or save, such as labels or a diary: read whole, with the line of each row."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import islice
from unicodedata import normalize

from weeklong.errors import InputError
from weeklong.recordings.tables.columns import column_name
from weeklong.recordings.tables.lines import DELIMITERS, MAX_TITLE_LINES, MISSING, single_spaced, split_line
from weeklong.recordings.tables.text import encoding_of, line_blocks
from weeklong.storage import Location

MAX_BYTES = 2**25
MAX_UNPACKED_BYTES = 2**28
MAX_ROWS = 250_000
MAX_COLUMNS = 1000
HEAD_CHARS = 2**16
Row = tuple[int, list[str]]
"""The number of its first line, and its cells."""


@dataclass(frozen=True)
class Sheet:
    header: list[str]
    """As it is written."""
    rows: list[Row]
    """Each has a cell for each column. A missing value is empty."""

    @property
    def names(self) -> list[str]:
        return list(map(column_name, self.header))

    def column(self, *names: str) -> int | None:
        own = self.names
        return next((own.index(name) for name in names if name in own), None)

    @classmethod
    def read(
        cls,
        file: Location,
        wanted: Mapping[str, Sequence[str]],
        encoding: str | None = None,
        whole: bool = True,
        verbatim: Collection[str] = (),
    ) -> "Sheet":
        """Read the table below the first line that has one of the names of each `wanted` column.

        Cells of the `verbatim` columns, such as IDs and paths, stay as they are written.
        """
        sheet = cls.find(file, lambda cells: has_columns(cells, wanted), encoding, whole, verbatim)
        if sheet is None:
            accepted = "; ".join(
                f"{name} may be called {' or '.join(own[:4])}" for name, own in wanted.items()
            )
            raise InputError(
                f"{file} has no header with the columns {','.join(wanted)}. Add or rename them: {accepted}."
            )
        return sheet

    @classmethod
    def find(
        cls,
        file: Location,
        is_header: Callable[[list[str]], object],
        encoding: str | None = None,
        whole: bool = True,
        verbatim: Collection[str] = (),
    ) -> "Sheet | None":
        """Read the table below the first line that `is_header`, if there is one."""
        is_book = file.name.lower().endswith((".xlsx", ".xlsm"))
        found = _in_workbook(file, is_header) if is_book else _in_text(file, is_header, encoding, whole)
        if found is None:
            return None
        header, rows = found
        kept = {at for at, cell in enumerate(header) if column_name(cell) in verbatim}
        return cls(header, _tidied(rows, header, kept))


def has_columns(cells: Sequence[str], wanted: Mapping[str, Sequence[str]]) -> bool:
    names = set(map(column_name, cells))
    return all(names.intersection(own) for own in wanted.values())


def text_lines(file: Location, encoding: str | None, whole: bool = True) -> list[str]:
    blocks, size, lines = [], 0, 0
    encoding = encoding_of(file, encoding, whole and file.size() <= MAX_BYTES, HEAD_CHARS)
    for block in islice(
        line_blocks(file, encoding, MAX_BYTES if whole else HEAD_CHARS), None if whole else 1
    ):
        size, lines = size + len(block), lines + block.count(b"\n")
        if size > MAX_BYTES or lines > MAX_ROWS:
            raise InputError(
                f"{file} has over {MAX_ROWS:,} lines or {MAX_BYTES >> 20} MB. Write a line for each bout."
            )
        blocks.append(block)
    return b"".join(blocks).decode().split("\n")


def _in_text(
    file: Location, is_header: Callable[[list[str]], object], encoding: str | None, whole: bool
) -> tuple[list[str], list[Row]] | None:
    lines = text_lines(file, encoding, whole)
    for number, line in enumerate(lines[:MAX_TITLE_LINES], 1):
        for delimiter in filter(line.__contains__, DELIMITERS):
            if len(header := split_line(line, delimiter)) <= MAX_COLUMNS and is_header(header):
                return header, list(_parsed(file, lines[number:], number, delimiter)) if whole else []
    return None


def _parsed(file: Location, lines: list[str], above: int, delimiter: str) -> Iterator[Row]:
    csv.field_size_limit(MAX_BYTES)
    spaced = delimiter == " "
    # The empty line at the end gives an empty row, unless a cell that is still open swallows it.
    ended = (f"{single_spaced(line) if spaced else line}\n" for line in [*lines, ""])
    reader, start = csv.reader(ended, delimiter=delimiter, skipinitialspace=not spaced), above + 1
    for cells in reader:
        if cells and reader.line_num > len(lines):
            raise InputError(f"{file}, line {start}: a quotation mark is never closed. Remove it.")
        yield start, [cell.replace("\n", " ").strip().strip("\ufeff\u200b\x1a") for cell in cells]
        start = above + reader.line_num + 1


def _in_workbook(
    file: Location, is_header: Callable[[list[str]], object]
) -> tuple[list[str], list[Row]] | None:
    """A formula gives the value that was last saved."""
    import openpyxl  # Slow to import, and most commands open no workbook.

    try:
        content = io.BytesIO(file.read_bytes())
        if sum(member.file_size for member in zipfile.ZipFile(content).infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"{file} holds over {MAX_UNPACKED_BYTES >> 20} MB. Save its table as CSV.")
        with warnings.catch_warnings(action="ignore"):  # about styles
            book = openpyxl.load_workbook(content, read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs store wrong ones
            values = islice(sheet.iter_rows(values_only=True), MAX_ROWS + 1)
            rows = [(number, list(map(_as_text, row[:MAX_COLUMNS]))) for number, row in enumerate(values, 1)]
            if len(rows) > MAX_ROWS and any(rows[-1][1]):
                raise InputError(f"{file} has over {MAX_ROWS:,} rows. Split it.")
            for number, cells in rows[:MAX_TITLE_LINES]:
                if is_header(cells):
                    return cells, rows[number:]
    except InputError:
        raise
    except Exception as error:  # damage reaches the errors of zip, XML and openpyxl alike
        raise InputError(
            f"{file} is no whole .xlsx file ({type(error).__name__}). Save it again, or as CSV."
        ) from error
    return None


def _as_text(value: object) -> str:
    """A typed date or time is written in the one form that leaves nothing open."""
    if isinstance(value, datetime):
        value = (value + timedelta(milliseconds=500)).replace(microsecond=0)
    elif isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        value = f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    elif isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else " ".join(str(value).split())


def _tidied(rows: list[Row], header: list[str], verbatim: set[int]) -> list[Row]:
    """Leave out empty rows, comments and repeated headers. A first cell such as `#7` can be an ID."""
    kept: list[Row] = []
    for number, cells in rows:
        if len(cells) == len(header) + 1 and cells[0] == str(len(kept) + 1):  # R numbers its rows unasked
            cells = cells[1:]
        if not any(cells) or cells == header:
            continue
        is_id = 0 in verbatim and re.match(r"#\S", cells[0]) and sum(map(bool, cells)) > 1
        if cells[0].startswith(("#", "```")) and not (is_id or cells[0] in MISSING):
            continue
        tidy = (normalize("NFKC", cell).strip() for cell in cells)
        cells = [
            cells[at] if at in verbatim else "" if cell in MISSING else cell for at, cell in enumerate(tidy)
        ]
        kept.append((number, cells + [""] * (len(header) - len(cells))))
    return kept
