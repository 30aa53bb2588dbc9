"""Putting samples into HUNT4's axes, and under the name of the place where they were recorded."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from weeklong.channels import acceleration_channels, gyroscope_channels, renamed, sensors
from weeklong.prepare.mounting.turns import BACK, OTHER, THIGH, TURNS, UNTURNED
from weeklong.prepare.resampling import resample
from weeklong.recordings.recording import Chunk, Recording, Stream


def turned(stream: Stream, turns: Mapping[str, Sequence[tuple[int, int]]]) -> Stream:
    """`turns` has the sample from which each holds. A gyroscope turns with its accelerometer."""
    spans = [
        (list(map(stream.channels.index, names)), first, stop, TURNS[turn])
        for sensor, own in turns.items()
        for names in (acceleration_channels(sensor), gyroscope_channels(sensor))
        if names[0] in stream.channels
        for (first, turn), (stop, _) in pairwise([*own, (2**62, UNTURNED)])
        if turn != UNTURNED
    ]

    def chunks() -> Iterator[Chunk]:
        done = 0
        for chunk in stream.chunks():
            samples = chunk.samples.copy()
            for rows, first, stop, matrix in spans:
                part = slice(max(first - done, 0), max(stop - done, 0))
                samples[rows, part] = matrix @ chunk.samples[rows, part]
            done += len(chunk)
            yield replace(chunk, samples=samples)

    return replace(stream, chunks=chunks) if spans else stream


def exchanged(recording: Recording, changes_ns: NDArray[np.int64]) -> Recording:
    """Back and thigh change places at each of these times. That needs them on one grid."""
    channels, names = recording.channels, sensors(recording.channels)
    rows = [
        channels.index(other) if other in channels else at
        for at, other in enumerate(renamed(channels, OTHER))
    ]
    back, thigh = names.index(BACK), names.index(THIGH)

    def exchange(chunk: Chunk) -> Chunk:
        swapped, bits = np.searchsorted(changes_ns, chunk.times_ns, "right") % 2 == 1, chunk.not_worn
        if bits is not None:
            differing = (bits >> back ^ bits >> thigh) & swapped
            bits = (bits ^ (differing << back | differing << thigh)).astype(np.uint8)
        return replace(chunk, samples=np.where(swapped, chunk.samples[rows], chunk.samples), not_worn=bits)

    stream = Stream(
        channels, recording.rate_hz, lambda: map(exchange, resample(recording, recording.rate_hz))
    )
    return replace(recording, streams=(stream,))
