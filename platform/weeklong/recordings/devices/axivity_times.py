"""The times of a .cwa file's samples. Each block ties one sample to a clock reading: its anchor."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from weeklong.recordings.devices.axivity_blocks import FRACTIONS_PER_S, Blocks, counts, rates_hz
from weeklong.recordings.recording import NS_PER_S
from weeklong.runtime.kernels import kernel

RATE_TOLERANCE = 0.08
"""Sensors run up to 4% off their nominal rate."""
JUMP_NS, COARSE_JUMP_NS = 100_000_000, 1_100_000_000
"""A clock has jumped if it is further than this from the count of samples. Old ones read whole seconds."""
SLOPE_ANCHORS = 16
"""The rate beyond a stretch's first and last anchor is that of so many anchors."""


@dataclass(frozen=True)
class Stretch:
    """Blocks whose samples follow one another without a gap."""

    first: int
    stop: int
    borders_ns: NDArray[np.int64]
    """The time of each block's first sample, and of the sample after the last block."""
    clock_jumped: bool
    """Nothing but the clock parts it from the block before."""


def stretches(blocks: Blocks, clocks_ns: NDArray[np.int64]) -> Iterator[Stretch]:
    good, rate_hz = clocks_ns >= 0, rates_hz(blocks)
    borders = np.concatenate([[0], np.cumsum(counts(blocks))])
    fraction = blocks["fraction"].astype(np.int64)
    precise = fraction >= FRACTIONS_PER_S
    fraction = (fraction - FRACTIONS_PER_S) * precise
    # The device moves the index back to the whole second, at the nominal rate, for old readers.
    anchors = borders[:-1] + blocks["anchor"] + fraction * rate_hz.astype(np.int64) // FRACTIONS_PER_S
    anchors_ns = clocks_ns + fraction * NS_PER_S // FRACTIONS_PER_S

    follows = good[1:] & good[:-1] & (np.diff(blocks["counter"]) == 1)
    for name in ("session", "rate", "layout"):
        follows &= blocks[name][1:] == blocks[name][:-1]
    counted_ns = np.diff(anchors) * NS_PER_S / rate_hz[1:]
    slack_ns = np.where(precise[1:] & precise[:-1], JUMP_NS, COARSE_JUMP_NS)
    on_time = np.abs(np.diff(anchors_ns) - counted_ns) <= slack_ns + RATE_TOLERANCE * np.abs(counted_ns)

    joined = follows & on_time
    firsts = np.flatnonzero(good & np.append(True, ~joined))
    stops = np.flatnonzero(good & np.append(~joined, True)) + 1
    for first, stop in zip(firsts.tolist(), stops.tolist(), strict=True):
        own = slice(first, stop)
        borders_ns = _interpolate(borders[first : stop + 1], anchors[own], anchors_ns[own], rate_hz[first])
        yield Stretch(first, stop, borders_ns, clock_jumped=bool(first and follows[first - 1]))


def sample_times_ns(borders_ns: NDArray[np.int64], counts: NDArray[np.int64]) -> NDArray[np.int64]:
    """Each block's samples at even steps between its borders."""
    assert len(borders_ns) == len(counts) + 1
    times_ns = np.empty(counts.sum(), np.int64)
    _spread(borders_ns, counts, times_ns)
    return times_ns


@kernel
def _spread(borders_ns: NDArray, counts: NDArray, times_ns: NDArray) -> None:
    done = 0
    for block in range(len(counts)):
        first_ns, own = borders_ns[block], times_ns[done : done + counts[block]]
        period_ns = (borders_ns[block + 1] - first_ns) // max(len(own), 1)
        for at in range(len(own)):
            own[at] = first_ns + at * period_ns
        done += len(own)


def _interpolate(
    indices: NDArray[np.int64], anchors: NDArray[np.int64], anchors_ns: NDArray[np.int64], rate_hz: float
) -> NDArray[np.int64]:
    # Only anchors that are past all earlier ones, in both samples and time, so that time always rises.
    rising = np.ones(len(anchors), bool)
    for values in (anchors, anchors_ns):
        rising[1:] &= values[1:] > np.maximum.accumulate(values)[:-1]
    anchors, since_ns = anchors[rising], anchors_ns[rising] - anchors_ns[0]
    before_ns = after_ns = NS_PER_S / rate_hz
    if reach := min(SLOPE_ANCHORS, len(anchors) - 1):
        before_ns = since_ns[reach] / (anchors[reach] - anchors[0])
        after_ns = (since_ns[-1] - since_ns[-1 - reach]) / (anchors[-1] - anchors[-1 - reach])
    times_ns = np.interp(indices, anchors, since_ns)
    times_ns += np.minimum(indices - anchors[0], 0) * before_ns
    times_ns += np.maximum(indices - anchors[-1], 0) * after_ns
    return np.asarray(anchors_ns[0] + np.rint(times_ns).astype(np.int64))
