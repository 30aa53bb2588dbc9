"""A table's rows as they are in the file, with their times and labels. Samples may be missing."""

import re
from collections.abc import Iterator
from functools import cached_property
from unicodedata import normalize

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from weeklong.channels import UNNAMED_SENSOR, sensors
from weeklong.errors import InputError
from weeklong.recordings.devices import activpal
from weeklong.recordings.devices.actilife import Title
from weeklong.recordings.naming import read_name
from weeklong.recordings.recording import (
    NS_PER_S,
    UNLABELLED,
    Chunk,
    Findings,
    ReadSettings,
    regular_times_ns,
)
from weeklong.recordings.tables.cells import MISSING, TextTable
from weeklong.recordings.tables.columns import MAX_SENSORS, snake_case
from weeklong.recordings.tables.parquet import ParquetTable
from weeklong.recordings.tables.text import decode
from weeklong.recordings.times import DAY_NS, NO_TIME
from weeklong.storage import Location

MAX_LABELS = 1000
MAX_LABEL_LENGTH = 200
HEAT_C = (-40, 85)
UNDATED_NS = 365 * DAY_NS
"""Times before this have no date."""


class Rows:
    def __init__(self, file: Location, settings: ReadSettings, findings: Findings) -> None:
        self.file, self.findings, self._settings = file, findings, settings
        self._table: TextTable | ParquetTable
        self.unit: str | None
        if file.path.lower().endswith(".parquet"):
            self._table, self.title, self.unit = ParquetTable(file, settings), Title(), settings.unit
            if self._table.has_text_times:
                findings.flags_used.add("date_order")
        else:
            self._table = TextTable(file, settings, findings)
            self.title, self.unit = self._table.header.title, settings.unit or self._table.header.unit
        self.columns, self.rate_hz = self._table.columns, self.title.rate_hz or settings.rate_hz
        if self.columns.time is None and self.rate_hz is None:
            raise InputError(
                f"{file} has no timestamp column. Give its sampling rate with --rate, "
                "or name the column with --columns OLD=time."
            )

    def of(self, sensor_cell: bytes | None = None) -> Iterator[Chunk]:
        """The rows that have a time: all, or in a long table those of one sensor."""
        blocks = self._blocks(sensor_cell)
        if self._indexed_rate_hz:
            return activpal.repeated(str(self.file), blocks, self._indexed_rate_hz, self.findings)
        return (block for block, _ in blocks)

    @property
    def from_activpal(self) -> bool:
        return self._indexed_rate_hz is not None

    def sensors(self) -> dict[bytes, str]:
        """In a long table, each value of the column that names the sensor, and the name that it stands for."""
        if self.columns.sensor is None or sensors(list(self.columns.channels)) != [UNNAMED_SENSOR]:
            return {}
        names: dict[bytes, str] = {}
        for cells in self._table.cells():
            for cell in cells.texts[self.columns.sensor].drop_null().unique().to_pylist():
                names[cell] = read_name(decode(cell).strip()[:40]).place or re.sub(
                    r"[\W_]+", "", decode(cell).lower()
                )
            if len(names) > MAX_SENSORS:
                break
        placed = all(read_name(name).place for name in names.values())
        if not placed and (len(names) == 1 or not self.columns.sensor_is_sure):
            return {}
        if (
            len(names) > MAX_SENSORS
            or len(set(names.values())) < len(names)
            or any(not re.fullmatch(r"\w{1,40}", name) or "gyr" in name for name in names.values())
        ):
            raise InputError(
                f"{self.file}: its column of sensors has {[decode(cell)[:20] for cell in names][:4]}. "
                f"Keep the rows of up to {MAX_SENSORS} accelerometers, each under one name, or leave the column "
                f"out with --columns {self.columns.sensor + 1}=unused."
            )
        return dict(sorted(names.items(), key=lambda pair: pair[1]))

    def utc_offset_ns(self) -> int | None:
        """Of the times, if they are instants. Says what is assumed where they are not."""
        stamps, findings, first = self._table.stamps, self.findings, next(self.of())
        if first.times_ns[0] < UNDATED_NS:
            findings.note("date", "The file gives no date, so its days count from 1970-01-01.")
        elif stamps and stamps.utc_offset_ns is not None:
            return stamps.utc_offset_ns
        elif self.columns.in_utc or self._settings.clock == "utc":
            return 0
        elif stamps and stamps.kind == "Unix" and not self._settings.clock:
            self.findings.note(
                "Unix time",
                "Unix times are taken to count local time, as many sensors' do. Give --clock utc if they are UTC, "
                "or else --clock sensor.",
                doubtful=bool(self._settings.timezone),
            )
        elif stamps and stamps.kind.endswith("day numbers"):
            findings.note("date", f"Read the times as {stamps.kind}.")
        return None

    @cached_property
    def _indexed_rate_hz(self) -> float | None:
        if (
            self.columns.index is None
            or self.columns.time is None
            or not (head := next(self._blocks(None), None))
        ):
            return None
        stamps = self._table.stamps
        return (
            activpal.rate_by_index_hz(head[0].times_ns, head[1]) if stamps and "day" in stamps.kind else None
        )

    def _blocks(self, sensor_cell: bytes | None) -> Iterator[tuple[Chunk, NDArray[np.float32]]]:
        """Each with its rows' sample index, which is NaN if the table has none."""
        columns, codes, people = self.columns, dict[str, int](), set[bytes]()
        count = untimed = 0
        midnights = _Midnights()
        for cells in self._table.cells():
            samples, heat = np.split(cells.numbers, [len(columns.channels)])
            kept = np.ones(samples.shape[1], bool)
            if sensor_cell is not None and columns.sensor is not None:
                kept = np.asarray(pc.equal(cells.texts[columns.sensor], sensor_cell).fill_null(False))
            if columns.person is not None:
                people |= set(cells.texts[columns.person].drop_null().unique().to_pylist())
                if len(people) > 1:
                    raise InputError(
                        f"{self.file} holds several people, by its column {columns.person + 1}. Give each a table of "
                        f"their own, or if it is one person, give --columns {columns.person + 1}=unused."
                    )
                if people and (stated := decode(min(people)).strip()[:MAX_LABEL_LENGTH]) not in MISSING:
                    self.findings.figures["stated_id"] = stated
            times_ns = cells.times_ns
            if times_ns is None:
                assert self.rate_hz is not None
                times_ns = np.zeros(len(kept), np.int64)
                times_ns[kept] = regular_times_ns(
                    self.title.start_ns, count, count := count + kept.sum(), self.rate_hz
                )
            if (missing := kept & (times_ns == NO_TIME)).any():
                kept &= ~missing
                if untimed := untimed + int(np.isfinite(samples[:, missing]).any(axis=0).sum()):
                    self.findings.note("untimed", f"Left out {untimed:,} rows with no time.")
            labels = (
                None if columns.label is None else label_codes(self.file, cells.texts[columns.label], codes)
            )
            block = Chunk(times_ns, samples, labels, tuple(codes), _temperature_c(heat))
            index = (
                np.full(len(kept), np.nan, np.float32)
                if columns.index is None
                else _numbers(cells.texts[columns.index])
            )
            if not kept.all():
                block, index = block.take(kept), index[kept]
            if len(block):
                yield midnights.passed(block), index


class _Midnights:
    """Times of day start again at each midnight."""

    def __init__(self) -> None:
        self._last_ns: int | None = None
        self._days = 0

    def passed(self, block: Chunk) -> Chunk:
        times_ns = block.times_ns
        if not 0 <= times_ns[0] <= DAY_NS + NS_PER_S:
            return block
        steps_ns = np.diff(times_ns, prepend=times_ns[0] if self._last_ns is None else self._last_ns)
        days = self._days + (steps_ns < -DAY_NS // 2).cumsum()
        self._last_ns, self._days = int(times_ns[-1]), int(days[-1])
        return Chunk(**vars(block) | {"times_ns": times_ns + np.minimum(days, 10_000) * DAY_NS})


def _numbers(cells: pa.Array) -> NDArray[np.float32]:
    try:
        return np.asarray(pc.ascii_trim_whitespace(cells.cast(pa.string())).cast(pa.float32()))
    except ValueError:
        return np.full(len(cells), np.nan, np.float32)


def _temperature_c(columns: NDArray[np.float32]) -> NDArray[np.float32] | None:
    columns = np.where((columns >= HEAT_C[0]) & (columns <= HEAT_C[1]), columns, np.float32("nan"))
    return None if not len(columns) else columns[0] if len(columns) == 1 else columns


def label_codes(file: Location, cells: pa.Array, codes: dict[str, int]) -> NDArray[np.int16]:
    """Adds the names that are new to `codes`."""
    runs = pc.run_end_encode(cells)
    encoded = runs.values.dictionary_encode(null_encoding="encode")
    lookup = []
    for cell in encoded.dictionary.to_pylist():
        text = normalize("NFKC", decode(cell or b"")).replace("\0", "").strip().strip("\ufeff\u200b\x1a")
        if len(text) > MAX_LABEL_LENGTH:
            raise InputError(
                f"{file} has a label of over {MAX_LABEL_LENGTH} characters. Check its label column."
            )
        whole_number = re.fullmatch(r"(-?)0*(\d+)([.,]0*)?", text)
        name = whole_number[1] + whole_number[2] if whole_number else snake_case(text)
        lookup.append(UNLABELLED if text in MISSING else codes.setdefault(name, len(codes)))
        if len(codes) > MAX_LABELS:
            raise InputError(f"{file} has over {MAX_LABELS} different labels. Check its label column.")
    return np.array(lookup, np.int16)[encoded.indices.to_numpy()].repeat(np.diff(runs.run_ends, prepend=0))
