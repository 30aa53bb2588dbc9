"""A small table that people type or save, such as labels: read whole, as text, with the line of each row."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from unicodedata import normalize

from weeklong.errors import InputError
from weeklong.recordings.tables.cells import MISSING
from weeklong.recordings.tables.columns import column_name
from weeklong.recordings.tables.header import DELIMITERS, MAX_TITLE_LINES, split_line
from weeklong.recordings.tables.text import decode, line_blocks
from weeklong.recordings.tables.workbook import sheets_as_lines
from weeklong.storage import Location

MAX_BYTES = 2**25
MAX_ROWS = 250_000
HEAD_BYTES = 2**16


@dataclass(frozen=True)
class Sheet:
    names: list[str]
    """Of the columns, as `column_name` gives them."""
    rows: list[tuple[int, list[str]]]
    """Each line's number, and a cell for each column. A missing value is empty."""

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
        is_book = file.path.lower().endswith((".xlsx", ".xlsm"))
        for lines in sheets_as_lines(file, MAX_ROWS) if is_book else [_lines(file, encoding, whole)]:
            for number, line in enumerate(lines[:MAX_TITLE_LINES]):
                for delimiter in filter(line.__contains__, "\t" if is_book else DELIMITERS):
                    names = list(map(column_name, header := split_line(line.lstrip("# "), delimiter)))
                    if all(set(own) & set(names) for own in wanted.values()):
                        below = lines[number + 1 :] if whole else []
                        return cls(
                            names,
                            _rows(
                                file,
                                below,
                                number + 2,
                                delimiter,
                                header,
                                {at for at, name in enumerate(names) if name in verbatim},
                            ),
                        )
        raise InputError(
            f"{file} has no header with the columns {','.join(wanted)}. Add that line above the rows."
        )

    def column(self, *names: str) -> int | None:
        return next((self.names.index(name) for name in names if name in self.names), None)


def _lines(file: Location, encoding: str | None, whole: bool) -> list[str]:
    blocks, size, lines = [], 0, 0
    for block in islice(line_blocks(file, 2**20 if whole else HEAD_BYTES, encoding), None if whole else 1):
        size, lines = size + len(block), lines + block.count(b"\n")
        if size > MAX_BYTES or lines > MAX_ROWS:
            raise InputError(
                f"{file} has over {MAX_ROWS:,} lines or {MAX_BYTES >> 20} MB. Write a line for each bout."
            )
        blocks.append(block)
    return decode(b"".join(blocks)).split("\n")


def _rows(
    file: Location, lines: Sequence[str], first: int, delimiter: str, header: list[str], verbatim: set[int]
) -> list[tuple[int, list[str]]]:
    rows: list[tuple[int, list[str]]] = []
    open_line, start = "", first
    for number, line in enumerate(lines, first):
        line, start = (f"{open_line} {line}", start) if open_line else (line, number)
        quoted = line.startswith('"') or f'{delimiter}"' in line
        if open_line := line if quoted and line.count('"') % 2 else "":  # a cell goes on in the next line
            if number - start > 50:
                break
            continue
        cells = split_line(line, delimiter)
        is_id = 0 in verbatim and re.match(r"#\S", line) and sum(map(bool, cells)) > 1
        is_comment = line.startswith(("#", "```")) and not (is_id or line.startswith("#N/A"))
        if len(cells) == len(header) + 1 and cells[0] == str(len(rows) + 1):  # R numbers its rows unasked
            cells = cells[1:]
        tidy = [normalize("NFKC", cell).strip() for cell in cells]
        if any(tidy) and tidy != header and not is_comment:
            cells = [
                cells[at] if at in verbatim else "" if cell in MISSING else cell
                for at, cell in enumerate(tidy)
            ]
            rows.append((start, cells + [""] * (len(header) - len(cells))))
    if open_line:
        raise InputError(f"{file}, line {start}: a quotation mark is never closed. Remove it.")
    return rows
