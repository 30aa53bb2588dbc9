"""Band-limited interpolation between samples, with a Kaiser-windowed sinc."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from weeklong.runtime.kernels import kernel

FINE_HZ = 400
"""The weights are tabulated this finely. Straight lines between them take at most 0.3% from a 10 Hz tone."""
ON_SAMPLE = 1 / 2048
"""A time this many periods from a sample is the sample's own, whichever way it was rounded."""
LANES = 8
"""Rows of weights are padded to a multiple of this, which the processor takes at once."""


@dataclass(frozen=True)
class Interpolator:
    weights: NDArray[np.float32]
    """(phase, neighbour), from on a sample to on the next. The first neighbour is `reach - 1` before."""
    reach: int
    """Samples needed on each side of a position."""
    filters: bool
    """Whether values change even at the samples' own times."""

    def at(
        self, samples: NDArray[np.float32], samples_ns: NDArray[np.int64], times_ns: NDArray[np.int64]
    ) -> tuple[NDArray[np.float32], NDArray[np.int32]]:
        """Return the samples (channel, time) at rising times, and each one's nearest sample.

        Beyond its ends, the signal is held.
        """
        (channels, length), before = samples.shape, self.reach - 1
        assert channels % 3 == 0 and length == len(samples_ns) > 0
        padded = np.empty((channels, length + self.weights.shape[1]), np.float32)
        padded[:, :before], padded[:, before + length :] = samples[:, :1], samples[:, -1:]
        padded[:, before : before + length] = samples
        values, nearest = np.empty((channels, len(times_ns)), np.float32), np.empty(len(times_ns), np.int32)
        samples_ns, times_ns = (np.require(own, np.int64, ["C", "W"]) for own in (samples_ns, times_ns))
        _weigh(padded, self.weights, -1 if self.filters else before, samples_ns, times_ns, values, nearest)
        return values, nearest


@kernel
def _weigh(
    padded: NDArray,
    weights: NDArray,
    own: int,
    samples_ns: NDArray,
    times_ns: NDArray,
    values: NDArray,
    nearest: NDArray,
) -> None:
    """`own` is the neighbour that is copied at a sample's own time, or -1. Unsigned indices let LLVM vectorise."""
    phases, one = len(weights) - 1, np.uint64(1)
    width, last = np.uint64(weights.shape[1]), np.uint64(len(samples_ns) - 1)
    for axis in range(0, len(padded), 3):
        xs, ys, zs, left = padded[axis], padded[axis + 1], padded[axis + 2], np.uint64(0)
        for at in range(len(times_ns)):
            time_ns, share = times_ns[at], np.float32(0)
            while left < last and samples_ns[left + one] <= time_ns:
                left += one
            if left < last and time_ns > samples_ns[left]:
                share = np.float32(time_ns - samples_ns[left]) / np.float32(
                    samples_ns[left + one] - samples_ns[left]
                )
            nearest[at] = near = left + np.uint64(share > 0.5)
            if own >= 0 and not ON_SAMPLE <= share <= 1 - ON_SAMPLE:
                near += np.uint64(own)
                x, y, z = xs[near], ys[near], zs[near]
            else:
                phase = np.uint64(min(int(share * np.float32(phases)), phases - 1))
                rest = share * np.float32(phases) - np.float32(phase)
                x = y = z = np.float32(0)
                for tap in range(width):
                    weight = weights[phase, tap] + rest * (weights[phase + one, tap] - weights[phase, tap])
                    x += weight * xs[left + tap]
                    y += weight * ys[left + tap]
                    z += weight * zs[left + tap]
            values[axis, at], values[axis + 1, at], values[axis + 2, at] = x, y, z


@lru_cache(maxsize=8)
def interpolator(from_hz: float, to_hz: float) -> Interpolator:
    """When the rate drops, the weights also remove what the new rate cannot hold."""
    drops = to_hz < from_hz
    # The cut-off is a share of the old Nyquist frequency; 0.92 leaves room for the filter's slope.
    cutoff = 0.92 * to_hz / from_hz if drops else 1.0
    # A few neighbours are enough where body movement, below 15 Hz, is far from the Nyquist frequency.
    reach = int(np.ceil(14 * from_hz / to_hz)) if drops else 4 if from_hz >= 50 else 12
    phases = int(np.ceil(max(FINE_HZ, 8 * min(from_hz, to_hz)) / from_hz))
    distances = np.arange(1 - reach, reach + 1) - np.arange(phases)[:, None] / phases
    sincs = np.sinc(cutoff * distances) * np.i0(5 * np.sqrt(1 - (distances / reach) ** 2))
    weights = np.zeros((phases + 1, -(-(2 * reach + drops) // LANES) * LANES), np.float32)
    weights[:-1, : 2 * reach] = sincs / sincs.sum(axis=1, keepdims=True)
    weights[-1, 1:] = weights[0, :-1]
    return Interpolator(weights, reach, drops)
