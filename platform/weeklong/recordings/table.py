"""Tables with a row for each sample, as delimited text or Parquet."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from unicodedata import normalize

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from weeklong.channels import sensor_of, sensors
from weeklong.errors import InputError
from weeklong.recordings.actilife import Title
from weeklong.recordings.parquet import ParquetTable
from weeklong.recordings.recording import (
    GAP_PERIODS,
    MAX_SAMPLE,
    Chunk,
    Findings,
    ReadSettings,
    Recording,
    Stream,
    regular_times_ns,
)
from weeklong.recordings.table_cells import MISSING, TextTable
from weeklong.recordings.table_clock import judge_clock, mend_times
from weeklong.recordings.table_columns import snake_case, without
from weeklong.recordings.table_headerless import ONE_SENSOR, is_aligned
from weeklong.recordings.table_times import NO_TIME
from weeklong.recordings.table_units import scales
from weeklong.recordings.text import decode
from weeklong.shards.row import UNLABELLED
from weeklong.storage import Location

MAX_LABELS = 1000
MAX_LABEL_LENGTH = 200
AXIVITY_GAP_PERIODS = 2.5
"""Axivity's exports have steps of two periods where no sample is missing."""


def read_table(file: Location, settings: ReadSettings) -> Recording:
    """Judge the columns, rate and unit from the start of the file. The rest is read on demand."""
    findings = Findings()
    table: TextTable | ParquetTable
    unit: str | None
    if file.path.lower().endswith(".parquet"):
        table, title, unit = ParquetTable(file, settings), Title(), settings.unit
    else:
        table = TextTable(file, settings, findings)
        title, unit = table.header.title, settings.unit or table.header.unit
    columns, rate_hz = table.columns, title.rate_hz or settings.rate_hz
    channels = tuple(columns.channels)
    thigh = [at for at, name in enumerate(channels) if name.startswith("thigh_") and is_aligned(file.path)]
    if columns.time is None and rate_hz is None:
        raise InputError(
            f"{file} has no timestamp column. Give its sampling rate with --rate, "
            "or name the column with --columns OLD=time."
        )

    def rows() -> Iterator[Chunk]:
        return _rows(file, table, title.start_ns, rate_hz, findings)

    def complete(block: Chunk) -> NDArray[np.bool_]:
        found = np.asarray(np.isfinite(block.samples).all(axis=0))
        return found & block.samples[thigh].any(axis=0) if thigh else found

    head = next((block for block in rows() if complete(block).any()), None)
    if head is None and (empty := _empty_sensors(channels, rows())):
        unused = [at for name, at in columns.channels.items() if sensor_of(name) in empty]
        rest = read_table(file, settings.model_copy(update={"columns": without(settings.columns, unused)}))
        rest.findings.notes["empty sensor"] = f"Left out {' and '.join(empty)}, whose columns are empty."
        return rest
    if head is None:
        raise InputError(f"{file} has no complete sample below its header. Export it again.")
    clock = None if columns.time is None else judge_clock(file, head, rate_hz)
    scale = scales(file, columns, head.samples[:, complete(head)], unit, findings)

    def chunks() -> Iterator[Chunk]:
        incomplete = 0
        # Rows with a missing sample go last, as they hold their place among those that share a stamp.
        for block in rows() if clock is None else mend_times(file, rows(), clock, findings):
            if not (kept := complete(block)).all():
                incomplete += int((~kept).sum())
                findings.notes["incomplete"] = f"Left out {incomplete:,} rows with a missing sample."
                block = block.take(kept)
            if len(block):
                if (
                    largest := (np.abs(block.samples).max(axis=1) * scale[:, 0].astype(float)).max()
                ) > MAX_SAMPLE:
                    raise InputError(
                        f"{file} has a sample of {largest:.3g}, which no sensor gives. Leave it empty."
                    )
                yield replace(block, samples=block.samples * scale)

    from_axivity = "columns" in findings.notes and channels[0] == ONE_SENSOR[0] and complete(head).all()
    gap_periods = AXIVITY_GAP_PERIODS if from_axivity else GAP_PERIODS
    return Recording(
        (Stream(channels, clock.rate_hz if clock else rate_hz or 0, chunks, gap_periods),), findings
    )


def _empty_sensors(channels: Sequence[str], blocks: Iterator[Chunk]) -> list[str]:
    """Those with no value at all, if another has some: a study's export may give everyone the same columns."""
    filled = np.zeros(len(channels), bool)
    for block in blocks:
        filled |= np.isfinite(block.samples).any(axis=1)
    used = sensors([name for name, own in zip(channels, filled, strict=True) if own])
    return [name for name in sensors(channels) if used and name not in used]


def rename_labels(stream: Stream, names: Mapping[str, str]) -> Stream:
    """The stream with the given labels renamed. Those that get the same name merge."""

    def rename(chunk: Chunk) -> Chunk:
        if chunk.labels is None:
            return chunk
        renamed = [names.get(name, name) for name in chunk.label_names]
        merged = tuple(dict.fromkeys(renamed))
        codes = np.array([*map(merged.index, renamed), UNLABELLED], np.int16)
        return replace(chunk, labels=codes[chunk.labels], label_names=merged)

    return stream.map(rename)


def _rows(
    file: Location, table: TextTable | ParquetTable, start_ns: int, rate_hz: float | None, findings: Findings
) -> Iterator[Chunk]:
    """The rows that have a time, as they are in the file: samples may be missing."""
    codes: dict[str, int] = {}
    count = untimed = 0
    for cells in table.cells():
        samples, heat = np.split(cells.numbers, [len(table.columns.channels)])
        times_ns = cells.times_ns
        if times_ns is None:
            assert rate_hz is not None
            times_ns = regular_times_ns(start_ns, count, count + samples.shape[1], rate_hz)
        count += len(times_ns)
        labels = None if cells.labels is None else _label_codes(file, cells.labels, codes)
        block = Chunk(times_ns, samples, labels, tuple(codes), _temperature_c(heat))
        if (missing := times_ns == NO_TIME).any():
            untimed += int(np.isfinite(samples[:, missing]).any(axis=0).sum())
            if untimed:
                findings.notes["untimed"] = f"Left out {untimed:,} rows with no time."
            block = block.take(~missing)
        if len(block):
            yield block


def _temperature_c(columns: NDArray[np.float32]) -> NDArray[np.float32] | None:
    return None if not len(columns) else columns[0] if len(columns) == 1 else columns


def _label_codes(file: Location, cells: pa.Array, codes: dict[str, int]) -> NDArray[np.int16]:
    """Adds the names that are new to `codes`."""
    encoded = cells.dictionary_encode(null_encoding="encode")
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
    return np.array(lookup, np.int16)[encoded.indices.to_numpy()]
