"""Putting a recording's streams on one regular grid, by their sample times and never across a gap."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from weeklong.channels import sensors
from weeklong.prepare.interpolation import interpolator
from weeklong.recordings.recording import NS_PER_S, Chunk, Recording, Stream, regular_times_ns

MAX_CHUNK_SAMPLES = 2**17
SLACK_NS = 1000
"""A grid point this near the last sample is inside the stretch, whichever way its time was rounded."""


def resample(recording: Recording, rate_hz: float) -> Iterator[Chunk]:
    """Chunks with all the channels, wherever all the streams have samples.

    Each stretch's grid starts at its first sample, so samples that are already regular stay as they are.
    Labels and wear state are those of the nearest sample.
    """
    cursors = [_Cursor(stream, rate_hz) for stream in recording.streams]
    if not all(cursor.next_stretch() for cursor in cursors):
        return
    while True:
        start_ns, done = max(cursor.stretch_start_ns for cursor in cursors), 0
        while True:
            slowest = min(cursors, key=lambda cursor: cursor.ready_until_ns)
            ready = int((slowest.ready_until_ns - start_ns) * rate_hz // NS_PER_S) + 1
            while done < ready:
                times_ns = regular_times_ns(start_ns, done, min(ready, done + MAX_CHUNK_SAMPLES), rate_hz)
                yield _side_by_side(recording, [cursor.at(times_ns) for cursor in cursors], done == 0)
                done += len(times_ns)
            if slowest.stretch_is_read:
                break
            slowest.read_on(start_ns + int(done * NS_PER_S / rate_hz))
        if not slowest.next_stretch():
            return


class _Cursor:
    """The part of one stream's current stretch that is still needed."""

    def __init__(self, stream: Stream, rate_hz: float) -> None:
        self._pieces = stream.map(lambda chunk: replace(chunk, temperature_c=None)).pieces()
        self._interpolator = interpolator(stream.rate_hz, rate_hz)
        self._next = next(self._pieces, None)

    def next_stretch(self) -> bool:
        if self._next is None:
            return False
        self._held, self._next = self._next, next(self._pieces, None)
        self.stretch_start_ns = int(self._held.times_ns[0])
        return True

    @property
    def stretch_is_read(self) -> bool:
        return self._next is None or self._next.starts_stretch

    @property
    def ready_until_ns(self) -> int:
        """The last time at which further reading would not change the result."""
        if self.stretch_is_read:
            return int(self._held.times_ns[-1]) + SLACK_NS
        last = len(self._held) - self._interpolator.reach - 2
        return int(self._held.times_ns[last]) if last >= 0 else self.stretch_start_ns - 1

    def read_on(self, needed_from_ns: int) -> None:
        assert self._next is not None
        first = int(np.searchsorted(self._held.times_ns, needed_from_ns)) - self._interpolator.reach - 1
        self._held = Chunk.join([self._held[max(first, 0) :], self._next])
        self._next = next(self._pieces, None)

    def at(self, times_ns: NDArray[np.int64]) -> Chunk:
        held = self._held
        samples, nearest = self._interpolator.at(held.samples, held.times_ns, times_ns)
        return Chunk(
            times_ns,
            samples,
            labels=None if held.labels is None else _nearest(held.labels, nearest),
            label_names=held.label_names,
            not_worn=None if held.not_worn is None else _nearest(held.not_worn, nearest),
        )


def _nearest(values: NDArray, nearest: NDArray[np.int32]) -> NDArray:
    return np.full(len(nearest), values[0]) if values.min() == values.max() else values.take(nearest)


def _side_by_side(recording: Recording, parts: list[Chunk], starts_stretch: bool) -> Chunk:
    not_worn, sensors_before = None, 0
    for stream, part in zip(recording.streams, parts, strict=True):
        if part.not_worn is not None:
            bits = (part.not_worn << sensors_before).astype(np.uint8)
            not_worn = bits if not_worn is None else not_worn | bits
        sensors_before += len(sensors(stream.channels))
    labelled = next((part for part in parts if part.labels is not None), parts[0])
    samples = np.vstack([part.samples for part in parts]) if len(parts) > 1 else parts[0].samples
    return replace(labelled, samples=samples, not_worn=not_worn, starts_stretch=starts_stretch)
