"""A table's rows as they are in the file, with their times and labels. Samples may be missing."""

import re
from collections.abc import Iterator, Sequence
from unicodedata import normalize

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from weeklong.channels import UNNAMED_SENSOR, sensors
from weeklong.errors import InputError
from weeklong.recordings.clocks.stamps import DAY_NS, NO_TIME
from weeklong.recordings.naming import read_name
from weeklong.recordings.recording import (
    NS_PER_S,
    UNLABELLED,
    Chunk,
    Findings,
    ReadSettings,
    regular_times_ns,
)
from weeklong.recordings.tables.cells import TextTable
from weeklong.recordings.tables.columns import MAX_SENSORS, snake_case
from weeklong.recordings.tables.layout import Export, IndexedRows
from weeklong.recordings.tables.lines import MISSING
from weeklong.recordings.tables.parquet import ParquetTable
from weeklong.storage import Location

MAX_LABELS = 1000
MAX_LABEL_LENGTH = 200
NO_LABEL = {*map(str.lower, MISSING), "unlabelled", "unlabeled", "no_label"}
HEAT_C = (-40, 85)
UNDATED_NS = 365 * DAY_NS
"""Times before this have no date."""


class Rows:
    def __init__(
        self, file: Location, settings: ReadSettings, findings: Findings, exports: Sequence[Export]
    ) -> None:
        self.file, self.findings, self._settings = file, findings, settings
        self._table: TextTable | ParquetTable
        if file.name.lower().endswith(".parquet"):
            self._table = ParquetTable(file, settings)
            if self._table.has_text_times:
                findings.flags_used.add("date_order")
        else:
            self._table = TextTable(file, settings, findings, exports)
        self.columns, self.layout = self._table.columns, self._table.layout
        self.rate_hz = self.layout.rate_hz or settings.rate_hz
        if self.columns.time is None and self.rate_hz is None:
            raise InputError(
                f"{file} has no timestamp column. Give its sampling rate with --rate, "
                "or name the column with --columns OLD=time."
            )

    def of(self, sensor_cell: bytes | None = None) -> Iterator[Chunk]:
        """Yield the rows that have a time: all, or in a long table those of one sensor."""
        blocks = self._blocks(sensor_cell)
        return self.layout.mend(blocks) if self.layout.mend else (block for block, _ in blocks)

    def sensors(self) -> dict[bytes, str]:
        """Return, for a long table, each value of the column that names the sensor, and the name that it stands for."""
        if self.columns.sensor is None or sensors(list(self.columns.channels)) != [UNNAMED_SENSOR]:
            return {}
        names: dict[bytes, str] = {}
        for cells in self._table.cells():
            for cell in cells.texts[self.columns.sensor].drop_null().unique().to_pylist():
                names[cell] = read_name(cell.decode(errors="replace").strip()[:40]).place or re.sub(
                    r"[\W_]+", "", cell.decode(errors="replace").lower()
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
                f"{self.file}: its column of sensors has {[cell.decode(errors='replace')[:20] for cell in names][:4]}. "
                f"Keep the rows of up to {MAX_SENSORS} accelerometers, each under one name, or leave the column "
                f"out with --columns {self.columns.sensor + 1}=unused."
            )
        return dict(sorted(names.items(), key=lambda pair: pair[1]))

    def utc_offset_ns(self) -> int | None:
        """Return the times less UTC if they are instants, and note what is assumed of them."""
        first, stamps, clock = next(self.of()), self._table.stamps, self._settings.clock
        if first.times_ns[0] < UNDATED_NS:
            self.findings.note("date", "The file gives no date, so its days count from 1970-01-01.")
        elif stamps and stamps.utc_offset_ns is not None:
            return stamps.utc_offset_ns
        elif clock:
            return 0 if clock == "utc" or self.columns.in_utc else None
        elif self.columns.in_utc or self.layout.in_utc:
            return 0
        elif stamps and stamps.kind == "Unix":
            self.findings.note(
                "UTC", "Unix times are UTC. If this logger writes local time so, give --clock sensor."
            )
            return 0
        elif stamps and stamps.kind.endswith("day numbers"):
            self.findings.note("date", f"Read the times as {stamps.kind}.")
        return None

    def _blocks(self, sensor_cell: bytes | None) -> IndexedRows:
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
                if (
                    people
                    and (stated := min(people).decode(errors="replace").strip()[:MAX_LABEL_LENGTH])
                    not in MISSING
                ):
                    self.findings.figures["stated_id"] = stated
            times_ns = cells.times_ns
            if times_ns is None:
                assert self.rate_hz is not None
                times_ns = np.zeros(len(kept), np.int64)
                times_ns[kept] = regular_times_ns(
                    self.layout.start_ns, count, count := count + kept.sum(), self.rate_hz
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
        if stamps := self._table.stamps:
            self.findings.utc_offsets_ns.update(stamps.offsets_ns)
            self.findings.zone_names.update(filter(None, [stamps.zone]))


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


def label_name(file: Location, cell: str) -> str:
    """Return a label in our spelling, such as `stairs_up` or `7`. A word for no label gives an empty name."""
    text = normalize("NFKC", cell).replace("\0", "").strip().strip("\ufeff\u200b\x1a")
    if len(text) > MAX_LABEL_LENGTH:
        raise InputError(f"{file} has a label of over {MAX_LABEL_LENGTH} characters. Check its label column.")
    if in_list := re.fullmatch(r"\[['\"]([^'\"]*)['\"]\]", text):  # as pandas writes a list of one
        text = in_list[1]
    if whole_number := re.fullmatch(r"(-?)0*(\d+)([.,]0*)?", text):
        return whole_number[1] + whole_number[2]
    return "" if snake_case(text) in NO_LABEL else snake_case(text)


def label_codes(file: Location, cells: pa.Array, codes: dict[str, int]) -> NDArray[np.int16]:
    """Return each cell's number in `codes`, which gains the names that are new."""
    runs = pc.run_end_encode(cells)
    encoded = runs.values.dictionary_encode(null_encoding="encode")
    lookup = []
    for cell in encoded.dictionary.to_pylist():
        name = label_name(file, (cell or b"").decode(errors="replace"))
        lookup.append(codes.setdefault(name, len(codes)) if name else UNLABELLED)
        if len(codes) > MAX_LABELS:
            raise InputError(f"{file} has over {MAX_LABELS} different labels. Check its label column.")
    return np.array(lookup, np.int16)[encoded.indices.to_numpy()].repeat(np.diff(runs.run_ends, prepend=0))
