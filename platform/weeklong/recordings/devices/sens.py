"""SENS motion's .bin: records of Unix milliseconds in UTC and x, y, z, big-endian, with no header."""

from collections.abc import Iterator
from itertools import count

import numpy as np
from numpy.typing import NDArray

from weeklong.channels import acceleration_channels
from weeklong.errors import InputError
from weeklong.recordings.clocks.gaps import bridged_periods
from weeklong.recordings.clocks.rate import judge_clock, mend_times
from weeklong.recordings.devices.records import YEARS_S, strays
from weeklong.recordings.format import Format, RawFile
from weeklong.recordings.recording import MAX_G, Chunk, Findings, ReadSettings, Recording, Stream

RECORD = np.dtype([("high", ">u2"), ("low", ">u4"), ("counts", ">i2", 3)])
COUNTS_A_G = 128
BATCH_RECORDS = 2**16
NEAR_MS = 1000


def read_sens(file: RawFile, sensor: str, settings: ReadSettings, findings: Findings) -> Recording:
    def rows() -> Iterator[Chunk]:
        left_out = 0
        for number in count():
            content = file.read(number * BATCH_RECORDS * RECORD.itemsize, BATCH_RECORDS * RECORD.itemsize)
            if not content:
                return
            records = np.frombuffer(content, RECORD, len(content) // RECORD.itemsize)
            times_ms = records["high"].astype(np.int64) << 32 | records["low"]
            samples = np.ascontiguousarray(records["counts"].T, np.float32)
            samples /= COUNTS_A_G
            good = _sound(times_ms) & (np.abs(samples) <= MAX_G).all(axis=0)
            if not number and good[:16].sum() <= len(good[:16]) / 2:
                return
            if left_out := left_out + int((~good).sum()) + bool(len(content) % RECORD.itemsize):
                findings.on(sensor, "records", f"left out {left_out:,} damaged or cut records.")
            if good.any():
                chunk = Chunk(times_ms * 10**6, samples)
                yield chunk if good.all() else chunk.take(good)

    if (head := next(rows(), None)) is None:
        raise InputError(
            f"{file.name} is neither a GENEActiv nor a SENS file. Export the raw data as CSV with the maker's software."
        )
    clock = judge_clock(file.name, head, settings.rate_hz)
    stream = Stream(
        acceleration_channels(sensor),
        clock.rate_hz,
        lambda: mend_times(file.name, rows(), clock, findings),
        bridged_periods(clock.rate_hz),
    )
    return Recording((stream,), findings, utc_offset_ns=0)


def _sound(times_ms: NDArray[np.int64]) -> NDArray[np.bool_]:
    sound = (times_ms >= YEARS_S[0] * 1000) & (times_ms < YEARS_S[1] * 1000)
    sound[sound] = ~strays(times_ms[sound], NEAR_MS)
    return sound


FORMAT = Format("SENS", (".bin",), read_sens)
