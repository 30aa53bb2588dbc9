"""The .datx file of the 8-bit activPAL3. Its maker publishes no layout, so the count of samples must confirm ours."""

from collections.abc import Iterator
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from weeklong.channels import acceleration_channels
from weeklong.errors import InputError
from weeklong.recordings.devices.records import HELD_AT_ONCE, MAX_HELD_DAYS
from weeklong.recordings.format import Format, RawFile
from weeklong.recordings.recording import MIN_RATE_HZ, Chunk, Findings, ReadSettings, Recording, Stream

HEADER_BYTES = 1024
MAX_BYTES = 2**28
RATE_AT, KIND_AT, START_AT, STOP_AT, AXES_AT = 35, 38, 256, 262, 280
"""Places in the header. The user's own code for the file may name a person, and is not read."""
COUNTS_A_G, ZERO = 64, 128
"""At a range of 2 g."""
INVALID = 254
MOST_MISCOUNT = 0.005
_EXPORT = "Export the uncompressed raw acceleration as CSV with PALanalysis."


def read_datx(file: RawFile, sensor: str, _: ReadSettings, findings: Findings) -> Recording:
    content = file.read(0, MAX_BYTES + 1)
    if not HEADER_BYTES < len(content) <= MAX_BYTES:
        raise InputError(f"{file.name} is empty, cut short or over {MAX_BYTES >> 20} MB. {_EXPORT}")
    if content[KIND_AT] & 0x80:
        raise InputError(
            f"{file.name} has the 10-bit samples of an activPAL4, whose layout is not known. {_EXPORT}"
        )
    if content[AXES_AT]:
        raise InputError(f"{file.name} is from an activPAL with one axis. Activities need three.")
    rate_hz, start_ns, stop_ns = content[RATE_AT], _time_ns(content, START_AT), _time_ns(content, STOP_AT)
    if (
        rate_hz < MIN_RATE_HZ
        or content[KIND_AT] > 2
        or not 0 < start_ns < stop_ns < start_ns + MAX_HELD_DAYS * 86_400e9
    ):
        raise InputError(f"{file.name} has no header of an activPAL3. {_EXPORT}")

    counts, copies = _samples(content, (stop_ns - start_ns) * rate_hz / 1e9, file.name)
    if invalid := int(copies[(counts >= INVALID).any(axis=1) & ~_is_repeat(counts)].sum()):
        findings.on(sensor, "invalid", f"held the last value through {invalid:,} invalid samples.")
    ends, sources = copies.cumsum(), _last_valid(counts)
    scale, period_ns = np.float32(2 ** content[KIND_AT] / COUNTS_A_G), (stop_ns - start_ns) / int(ends[-1])

    def chunks() -> Iterator[Chunk]:
        for first in range(0, int(ends[-1]), HELD_AT_ONCE):
            places = np.arange(first, min(first + HELD_AT_ONCE, ends[-1]))
            own = counts[sources[np.searchsorted(ends, places, "right")]].T.astype(np.float32, order="C")
            yield Chunk(start_ns + np.rint(places * period_ns).astype(np.int64), (own - ZERO) * scale)

    return Recording((Stream(acceleration_channels(sensor), rate_hz, chunks),), findings)


def _time_ns(content: bytes, at: int) -> int:
    """Return 0 if the six bytes are no time."""
    hour, minute, second, day, month, year = content[at : at + 6]
    try:
        return int(
            np.datetime64(datetime(2000 + year, month, day, hour, minute, second), "ns").astype(np.int64)
        )
    except (ValueError, OverflowError):
        return 0


def _samples(content: bytes, expected: float, name: str) -> tuple[NDArray[np.uint8], NDArray[np.int32]]:
    """Return the stored triples (row, axis), and for how many samples each stands."""
    end = content.rfind(b"tail")
    while end > HEADER_BYTES and (end - HEADER_BYTES) % 3:
        end = content.rfind(b"tail", 0, end)
    rows = ((end if end > HEADER_BYTES else len(content)) - HEADER_BYTES) // 3
    counts = np.frombuffer(content, np.uint8, 3 * rows, HEADER_BYTES).reshape(-1, 3)
    repeats = _is_repeat(counts)
    # `0, 0, n` repeats the last sample n times, or in early firmware n + 1 times. The count tells which.
    options = [np.where(repeats, counts[:, 2].astype(np.int32) + more, 1).astype(np.int32) for more in (0, 1)]
    copies = min(options, key=lambda own: abs(own.sum() - expected))
    if abs(copies.sum() / expected - 1) >= MOST_MISCOUNT or (repeats | (counts >= INVALID).any(axis=1)).all():
        raise InputError(
            f"{name} has {copies.sum():,} samples where its start and stop need {expected:,.0f}. "
            f"It is cut short, or of a kind whose layout is not known. {_EXPORT}"
        )
    return counts, copies


def _is_repeat(counts: NDArray[np.uint8]) -> NDArray[np.bool_]:
    return (counts[:, 0] == 0) & (counts[:, 1] == 0)


def _last_valid(counts: NDArray[np.uint8]) -> NDArray[np.int32]:
    """Return for each row the last that is a true sample, or at the start the first."""
    valid = ~_is_repeat(counts) & (counts < INVALID).all(axis=1)
    return np.maximum.accumulate(
        np.where(valid, np.arange(len(valid), dtype=np.int32), np.int32(valid.argmax()))
    )


FORMAT = Format("activPAL", (".datx",), read_datx)
