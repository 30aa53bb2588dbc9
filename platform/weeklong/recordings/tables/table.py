"""Tables with a row for each sample, as delimited text or Parquet."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from weeklong.channels import UNNAMED_SENSOR, renamed, sensor_of, sensors
from weeklong.errors import InputError
from weeklong.recordings.clock import judge_clock, mend_times
from weeklong.recordings.format import Format, RawFile
from weeklong.recordings.pace import bridged_periods
from weeklong.recordings.recording import Chunk, Findings, ReadSettings, Recording, Stream
from weeklong.recordings.tables.columns import without
from weeklong.recordings.tables.headerless import is_aligned
from weeklong.recordings.tables.rows import Rows
from weeklong.recordings.tables.units import conversion
from weeklong.recordings.tables.values import Sieve, without_sentinels
from weeklong.storage import Location

Blocks = Callable[[], Iterator[Chunk]]


def read_table(file: Location, settings: ReadSettings, findings: Findings | None = None) -> Recording:
    """Judge the columns, rate and unit from the start of the file. The rest is read on demand."""
    findings = findings or Findings()
    rows = Rows(file, settings, findings)
    channels = tuple(rows.columns.channels)
    parts: list[tuple[tuple[str, ...], Blocks]] = [(channels, rows.of)]
    if names := rows.sensors():
        parts = [
            (renamed(channels, {UNNAMED_SENSOR: name}), partial(rows.of, cell))
            for cell, name in names.items()
        ]
    elif _at_several_rates(channels, next(rows.of(), None)):
        parts = [_one_sensor(channels, rows.of, sensor) for sensor in sensors(channels)]
    streams = [_stream(rows, *part, settings) for part in parts]
    if None in streams and (empty := _empty_sensors(channels, rows.of())):
        unused = [at for name, at in rows.columns.channels.items() if sensor_of(name) in empty]
        findings.note("empty sensor", f"Left out {' and '.join(empty)}, whose columns are empty.")
        return read_table(
            file, settings.model_copy(update={"columns": without(settings.columns, unused)}), findings
        )
    if None in streams:
        raise InputError(f"{file} has no complete sample below its header. Export it again.")
    found = tuple(filter(None, streams))
    if len({stream.rate_hz for stream in found}) > 1:
        rates = " and ".join(f"the {sensor_of(own.channels[0])} at {own.rate_hz:g} Hz" for own in found)
        findings.note("rates", f"The table has {rates}.")
    return Recording(found, findings, rows.utc_offset_ns(), one_clock=True)


def _stream(rows: Rows, channels: tuple[str, ...], blocks: Blocks, settings: ReadSettings) -> Stream | None:
    """None if no row is complete."""
    file, findings, head = rows.file, rows.findings, None
    thigh = [at for at, name in enumerate(channels) if name.startswith("thigh_") and is_aligned(file.path)]

    def complete(block: Chunk) -> NDArray[np.float32]:
        samples = without_sentinels(block.samples)
        return samples[:, np.isfinite(samples).all(axis=0) & (samples[thigh].any(axis=0) if thigh else True)]

    for block in blocks():
        if (values := complete(block)).size:
            head = head or block
            if values.any():  # a device that sleeps may write hours of zeros first
                break
    if head is None:
        return None
    clock = None if rows.columns.time is None else judge_clock(file, head, rows.rate_hz, rows.title.rate_hz)
    rate_hz = clock.rate_hz if clock else rows.rate_hz or 0
    zero, scale = conversion(rows, channels, values, settings)

    def chunks() -> Iterator[Chunk]:
        sieve = Sieve(channels, zero, scale, thigh, rate_hz, findings)
        # Rows with a missing sample go last, as they hold their place among those that share a stamp.
        return filter(
            len, map(sieve, blocks() if clock is None else mend_times(file, blocks(), clock, findings))
        )

    return Stream(channels, rate_hz, chunks, bridged_periods(rate_hz))


def _at_several_rates(channels: Sequence[str], head: Chunk | None) -> bool:
    """Whether sensors were joined by time, so that one's cells are empty in many rows between its own."""
    if head is None or len(sensors(channels)) < 2:
        return False
    filled = [np.isfinite(head.samples[_rows_of(channels, name)]).max(axis=0) for name in sensors(channels)]
    returns = [np.count_nonzero(own[1:] & ~own[:-1]) for own in filled]
    return all(map(np.any, filled)) and any(
        count > max(0.15 * own.sum(), 3) for count, own in zip(returns, filled, strict=True)
    )


def _rows_of(channels: Sequence[str], sensor: str) -> list[int]:
    return [at for at, name in enumerate(channels) if sensor_of(name) == sensor]


def _one_sensor(channels: Sequence[str], blocks: Blocks, sensor: str) -> tuple[tuple[str, ...], Blocks]:
    own, number = _rows_of(channels, sensor), sensors(channels).index(sensor)

    def pick(block: Chunk) -> Chunk:
        heat = None if block.temperature_c is None else block.temperature_c[number]
        block = replace(block, samples=block.samples[own], temperature_c=heat)
        return block.take(np.isfinite(block.samples).max(axis=0))

    return tuple(channels[at] for at in own), lambda: filter(len, map(pick, blocks()))


def _empty_sensors(channels: Sequence[str], blocks: Iterator[Chunk]) -> list[str]:
    """Those with no value at all, if another has some: a study's export may give everyone the same columns."""
    filled = np.zeros(len(channels), bool)
    for block in blocks:
        filled |= np.isfinite(without_sentinels(block.samples)).any(axis=1)
    used = sensors([name for name, own in zip(channels, filled, strict=True) if own])
    return [name for name in sensors(channels) if used and name not in used]


def _read(file: RawFile, sensor: str, settings: ReadSettings, findings: Findings) -> Recording:
    assert file.location is not None
    recording = read_table(file.location, settings, findings)
    if sensor == UNNAMED_SENSOR or sensors(recording.channels) != [UNNAMED_SENSOR]:
        return recording
    findings.note("place", f"Taken for the {sensor}, as its name or the list of files says.")
    return recording.renamed({UNNAMED_SENSOR: sensor})


TEXT = Format("text table", (".csv", ".tsv", ".txt"), _read, from_device=False)
PARQUET = Format("Parquet", (".parquet",), _read, from_device=False)
