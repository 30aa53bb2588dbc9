"""Tables with a row for each sample, as delimited text or Parquet."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from weeklong.channels import PLACES, UNNAMED_SENSOR, is_gyroscope, renamed, sensor_of, sensors
from weeklong.errors import InputError
from weeklong.recordings.clocks.gaps import bridged_periods
from weeklong.recordings.clocks.rate import judge_clock, mend_times
from weeklong.recordings.recording import MAX_DEG_S, MAX_G, Chunk, Findings, ReadSettings, Recording, Stream
from weeklong.recordings.tables.columns import without
from weeklong.recordings.tables.layout import Export
from weeklong.recordings.tables.rows import Rows
from weeklong.recordings.tables.units import conversion
from weeklong.storage import Location

Blocks = Callable[[], Iterator[Chunk]]


def read_table(
    file: Location, settings: ReadSettings, findings: Findings, exports: Sequence[Export] = ()
) -> Recording:
    """Judge the columns, rate and unit from the start of the file. The rest is read on demand."""
    rows = Rows(file, settings, findings, exports)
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
            file,
            settings.model_copy(update={"columns": without(settings.columns, unused)}),
            findings,
            exports,
        )
    if None in streams:
        raise InputError(f"{file} has no complete sample below its header. Export it again.")
    found = tuple(filter(None, streams))
    if len({stream.rate_hz for stream in found}) > 1:
        rates = " and ".join(f"the {sensor_of(own.channels[0])} at {own.rate_hz:g} Hz" for own in found)
        findings.note("rates", f"The table has {rates}.")
    return Recording(
        found, findings, rows.utc_offset_ns(), one_clock=True, needs_calibration=rows.layout.needs_calibration
    )


def _stream(rows: Rows, channels: tuple[str, ...], blocks: Blocks, settings: ReadSettings) -> Stream | None:
    """None if no row is complete."""
    file, findings, head = rows.file, rows.findings, None
    may_be_absent = [at for at, name in enumerate(channels) if sensor_of(name) == rows.layout.zero_if_absent]

    def complete(block: Chunk) -> NDArray[np.float32]:
        samples = without_sentinels(block.samples)
        return samples[
            :,
            np.isfinite(samples).all(axis=0)
            & (samples[may_be_absent].any(axis=0) if may_be_absent else True),
        ]

    for block in blocks():
        if (values := complete(block)).size:
            head = head or block
            if values.any():  # a device that sleeps may write hours of zeros first
                break
    if head is None:
        return None
    clock = None if rows.columns.time is None else judge_clock(file, head, rows.rate_hz, rows.layout.rate_hz)
    rate_hz = clock.rate_hz if clock else rows.rate_hz or 0
    zero, scale = conversion(rows, channels, values, rate_hz, settings)

    def chunks() -> Iterator[Chunk]:
        sieve = Sieve(channels, zero, scale, may_be_absent, rate_hz, findings)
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


SENTINELS = np.array([9999, 99_999, 999_999, 32_767, 32_768, 65_535], np.float32)
"""With either sign, in any cell."""
ROW_SENTINELS = np.array([-1, -9, 9, -99, 99, -999, 999, -9.99, -99.9, -999.9, -99.99, -999.99], np.float32)
"""In some unit these are true values, but not on all three axes at once."""
LOST_S = 60
DOUBTFUL_SHARE = 0.05
DOUBTFUL_ZEROS_S = 60


def without_sentinels(samples: NDArray[np.float32]) -> NDArray[np.float32]:
    """They become NaN. Channels come in threes."""
    triples = samples.reshape(-1, 3, samples.shape[1])
    same = (triples[:, 0] == triples[:, 1]) & (triples[:, 0] == triples[:, 2])
    large = np.abs(triples) >= SENTINELS[0]
    if not (same.any() or large.any()):
        return samples
    same[same] = np.isin(triples[:, 0][same], ROW_SENTINELS)
    large[large] = np.isin(np.abs(triples[large]), SENTINELS)
    return np.where(large | same[:, None], np.float32("nan"), triples).reshape(samples.shape)


@dataclass
class Sieve:
    """Turns one pass over a table's rows into samples in g, and counts what it leaves out."""

    channels: Sequence[str]
    zero: NDArray[np.float32]
    scale: NDArray[np.float32]
    absent_as_zeros: Sequence[int]
    """Channels that are all 0 where their sensor has no sample."""
    rate_hz: float
    findings: Findings
    rows: int = 0
    empty: int = 0
    impossible: int = 0
    zeros: int = 0

    def __call__(self, block: Chunk) -> Chunk:
        limits = np.where(list(map(is_gyroscope, self.channels)), MAX_DEG_S, MAX_G).astype(np.float32)[
            :, None
        ]
        with np.errstate(over="ignore"):
            samples = (without_sentinels(block.samples) - self.zero) * self.scale
        lost = self._fill_lost_back(samples)
        kept = np.asarray((np.abs(samples) <= limits).all(axis=0))
        if self.absent_as_zeros:
            absent = ~block.samples[self.absent_as_zeros].any(axis=0)
            kept, self.empty = kept & ~absent, self.empty + int((absent & kept).sum())
        self.rows += len(block)
        if not kept.all():
            refused = ~(np.abs(samples) <= limits).all(axis=0)
            empty = int(np.isnan(block.samples[:, refused]).any(axis=0).sum())
            self.empty, self.impossible = self.empty + empty, self.impossible + int(refused.sum()) - empty
        block = replace(block, samples=samples)
        block = block if kept.all() else block.take(kept)
        axes = block.samples[[not is_gyroscope(name) for name in self.channels]] != 0
        has_zeros = (~axes.reshape(len(sensors(self.channels)), 3, -1).any(axis=1)).any(axis=0)
        self.zeros += int((has_zeros & ~lost[kept]).sum())
        self._report()
        return block

    def _fill_lost_back(self, samples: NDArray[np.float32]) -> NDArray[np.bool_]:
        """Where the back's cells are empty for long, write zeros, which count as not worn, and keep the thigh."""
        back = np.array([sensor_of(name) == PLACES[0] for name in self.channels])
        lost = np.zeros(samples.shape[1], bool)
        if set(PLACES) <= set(sensors(self.channels)) and (empty := np.isnan(samples[back.argmax()])).any():
            empty &= np.isnan(samples[back]).all(axis=0) & np.isfinite(samples[~back]).all(axis=0)
            for first, stop in np.flatnonzero(np.diff(empty, prepend=False, append=False)).reshape(-1, 2):
                lost[first:stop] = stop - first >= LOST_S * self.rate_hz
        if lost.any():
            samples[np.ix_(back, lost)] = 0
            self.findings.note(
                "lost back", "Where the back's cells are empty for long, it counts as not worn."
            )
        return lost

    def _report(self) -> None:
        findings, own = self.findings, " and ".join(sensors(self.channels))
        if self.empty:
            findings.note(f"{own} incomplete", f"Left out {self.empty:,} rows with a missing sample.")
        if self.impossible:
            text = f"Left out {self.impossible:,} rows with a code such as -999, or with over {MAX_G} g."
            findings.note(f"{own} values", text, doubtful=self.impossible > DOUBTFUL_SHARE * self.rows)
        if self.zeros:
            text = f"{self.zeros:,} rows read 0, 0, 0, as a sleeping device writes. They are kept, and show no posture."
            doubtful = self.zeros > min(DOUBTFUL_SHARE * self.rows, DOUBTFUL_ZEROS_S * self.rate_hz)
            findings.note(f"{own} zeros", text, doubtful=doubtful)
