"""Parsing a text table's lines. Each way takes the blocks that the quicker one before it refuses."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from unicodedata import normalize

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyarrow import csv

from weeklong.errors import InputError
from weeklong.recordings.clocks.stamps import (
    NO_TIME,
    Stamps,
    find_date_order,
    needs_date_order,
    stamp_times_ns,
    stamps_like,
)
from weeklong.recordings.recording import Findings, ReadSettings
from weeklong.recordings.tables.header import read_header
from weeklong.recordings.tables.layout import Export
from weeklong.recordings.tables.lines import MISSING, single_spaced, split_line
from weeklong.recordings.tables.plain_lines import plain_cells
from weeklong.recordings.tables.text import encoding_of, line_blocks
from weeklong.runtime.threads import map_ahead
from weeklong.storage import Location

PLAIN_FROM_BYTES = 2**20
"""A smaller block is read by Arrow sooner than the kernel is loaded."""
MAX_THREADS = 4
"""Each holds a block in memory, and one reader feeds no more."""


@dataclass(frozen=True)
class Cells:
    """One value for each row that is not blank."""

    numbers: NDArray[np.float32]
    """(column, row): the channels in the file's unit, then the temperatures. NaN where missing."""
    times_ns: NDArray[np.int64] | None
    texts: dict[int, pa.Array]
    """The other columns that are used, as bytes."""


class TextTable:
    def __init__(
        self, file: Location, settings: ReadSettings, findings: Findings, exports: Sequence[Export]
    ) -> None:
        self._file, self._settings, self._findings = file, settings, findings
        findings.flags_used.add("encoding")
        head = next(line_blocks(file, encoding_of(file, settings.encoding, whole=False)), b"")
        self.header = read_header(file, head, settings, findings, exports)
        self.columns, self.layout = self.header.columns, self.header.layout
        self._head = b"".join(head.split(b"\n", self.header.lines)[self.header.lines :])
        self.stamps: Stamps | None = None
        """Known once a time has been read."""

    def cells(self) -> Iterator[Cells]:
        yield self._first_cells
        blocks = islice(enumerate(self._blocks()), 1, None)
        # The first stamp decides how all are read, so no block may overtake the one that holds it.
        while self.columns.time is not None and self.stamps is None and (block := next(blocks, None)):
            yield self._parse_block(*block)
        threads = min(pa.cpu_count(), MAX_THREADS)  # in a Ray task, as many as the task has CPUs
        yield from map_ahead(lambda numbered: self._parse_block(*numbered), blocks, threads)

    @cached_property
    def _first_cells(self) -> Cells:
        """Kept, since the rate and the unit are judged from them before the table is read."""
        return self._parse_block(0, self._head)

    def _blocks(self) -> Iterator[bytes]:
        yield self._head
        encoding = encoding_of(self._file, self._settings.encoding)
        if encoding == "cp1252" and not self._settings.encoding:
            self._findings.note("encoding", "Read as Windows-1252. If labels look wrong, give --encoding.")
        yield from islice(line_blocks(self._file, encoding), 1, None)

    def _parse_block(self, number: int, block: bytes) -> Cells:
        try:
            spaced = self.header.delimiter == " "
            return self._parse(single_spaced(block.decode(errors="replace")).encode() if spaced else block)
        except ValueError:
            lines = [self._tidy(line) for line in block.split(b"\n")]
        try:
            return self._parse(b"\n".join(lines))
        except ValueError:
            bad = self._first_bad(lines)
        above = self.header.lines + sum(earlier.count(b"\n") for earlier in islice(self._blocks(), number))
        if number and not block.endswith(b"\n"):
            self._findings.note("end", "The file ends in the middle of a line, which is left out.")
            return self._parse(b"")
        raise InputError(f"{self._file}, line {above + bad + 1}: {self._fault(lines[bad])}")

    def _parse(self, block: bytes) -> Cells:
        header, columns = self.header, self.columns
        if (
            len(block) >= PLAIN_FROM_BYTES
            and header.decimal_mark == "."
            and (cells := self._parse_plain(block))
        ):
            return cells
        types = dict.fromkeys(map(str, columns.used), pa.string())
        types |= dict.fromkeys(map(str, columns.numbers), pa.float32())
        types |= dict.fromkeys(map(str, columns.texts), pa.binary())
        table = csv.read_csv(
            pa.BufferReader(block or b"\n"),
            csv.ReadOptions(
                column_names=list(map(str, range(header.width))), use_threads=False, block_size=len(block) + 1
            ),
            csv.ParseOptions(delimiter=header.delimiter),
            csv.ConvertOptions(
                column_types=types,
                include_columns=list(types),
                decimal_point=self._decimal_mark(block),
                null_values=MISSING,
                strings_can_be_null=True,
            ),
        )
        # An unclosed quote would otherwise swallow the lines below it.
        if b'"' in block and len(table) != sum(map(bool, block.split(b"\n"))):
            raise ValueError("a cell spans lines")
        numbers = np.stack([table[str(column)].to_numpy() for column in columns.numbers])
        times_ns = None if columns.time is None else self._times_ns(table)
        return Cells(numbers, times_ns, {at: table[str(at)].combine_chunks() for at in columns.texts})

    def _parse_plain(self, block: bytes) -> Cells | None:
        header, columns = self.header, self.columns
        others = [at for at in {columns.date, columns.time, *columns.texts} if at is not None]
        if not (
            found := plain_cells(block, header.delimiter, header.width, columns.numbers, others, MISSING)
        ):
            return None
        numbers, texts = found
        stamps = pa.table(
            {str(at): texts[at].cast(pa.string()) for at in (columns.date, columns.time) if at is not None}
        )
        times_ns = None if columns.time is None else self._times_ns(stamps)
        return Cells(numbers, times_ns, {at: texts[at] for at in columns.texts})

    def _decimal_mark(self, block: bytes) -> str:
        """Where the first rows are all whole numbers, as zeros are, each block tells its own."""
        commas = rb'"-?\d+,\d' if self.header.delimiter == "," else rb"(?<![:\d])-?\d+,\d"
        return self.header.decimal_mark or ("," if re.search(commas, block) else ".")

    def _times_ns(self, table: pa.Table) -> NDArray[np.int64]:
        stamps = pc.ascii_trim_whitespace(table[str(self.columns.time)].combine_chunks())
        if self.columns.date is not None:
            dates = pc.ascii_trim_whitespace(table[str(self.columns.date)].combine_chunks())
            clock_only = pc.match_substring_regex(stamps, r"^\d\d?[:.]\d\d[:.]")
            stamps = pc.if_else(clock_only, pc.binary_join_element_wise(dates, stamps, " "), stamps)
        if stamps.null_count == len(stamps):
            return np.full(len(stamps), NO_TIME)
        if self.stamps is None:
            first = stamps.drop_null()[0].as_py()
            # A block spans minutes, so the last lines of each show every date.
            ends = (block[block.rfind(b"\n", 0, -4096) + 1 :].decode() for block in self._blocks())
            if needs_date_order(first):
                self._findings.flags_used.add("date_order")
            order = self.layout.date_order or self._settings.date_order
            order = order or find_date_order(self._file, first, chain([first], ends))
            self.stamps = stamps_like(stamps.drop_null(), self.columns.time_unit_ns, order)
        return stamp_times_ns(stamps, self.stamps)

    def _tidy(self, line: bytes) -> bytes:
        """The line without padding, typographic signs and a surplus of empty cells."""
        header, columns = self.header, self.columns
        cells = split_line(line.decode(errors="replace"), header.delimiter)
        is_comment = line.startswith((b"#", b"```")) and not line.startswith(b"#N/A")
        if cells == header.cells or is_comment or not (cells and line.strip(b" \x1a")):
            return b"" if cells or not line.strip() else line
        if not any(cells):
            cells = [""] * header.width
        for column in columns.numbers:
            if column < len(cells):
                cells[column] = normalize("NFKC", cells[column]).replace("\N{MINUS SIGN}", "-")
        # A line that lacks a used column stays short: any of its cells may be the missing one.
        shortest = header.width if header.delimiter == " " else max(columns.used) + 1
        if len(cells) >= shortest and not any(cells[header.width :]):
            cells = (cells + [""] * header.width)[: header.width]
        return header.delimiter.join('"' + cell.replace('"', '""') + '"' for cell in cells).encode()

    def _first_bad(self, lines: list[bytes]) -> int:
        low, high = 0, len(lines)
        while high - low > 1:
            middle = (low + high) // 2
            try:
                self._parse(b"\n".join(lines[low:middle]) + b"\n")
                low = middle
            except ValueError:
                high = middle
        return low

    def _fault(self, line: bytes) -> str:
        header, columns = self.header, self.columns
        cells = split_line(line.decode(errors="replace"), header.delimiter)
        if len(cells) != header.width or len(cells) <= max(columns.used):
            return f"it has {len(cells)} cells, not {header.width}. Mend or remove the line."
        marks = header.decimal_mark or ".,"
        number = rf"[+-]?(\d+([{marks}]\d*)?|[{marks}]\d+)([eE][+-]?\d+)?"
        names = [*columns.channels, *["the temperature"] * len(columns.temperatures)]
        for name, column in zip(names, columns.numbers, strict=True):
            if cells[column] not in MISSING and not re.fullmatch(number, cells[column], re.ASCII):
                return f"{name} is {cells[column][:40]!r}, not a number. Mend it or leave it empty."
        stamp = " ".join(cells[column] for column in (columns.date, columns.time) if column is not None)
        return (
            f"cannot read the time {stamp[:40]!r}. Write all times in one form, such as "
            "2024-03-31 14:05:09.020 or Unix time, and check --date-order."
        )
