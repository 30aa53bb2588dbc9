"""Band-limited interpolation between samples, with a Kaiser-windowed sinc.

Weighing each position's own neighbours is slow in NumPy. So one matrix product puts the signal on a grid
that is much finer than any movement, and straight lines join the points of that grid.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

FINE_HZ = 400
"""Straight lines between points this close take at most 0.3% from a 10 Hz tone."""
ON_SAMPLE = 1 / 2048
"""A position this near a sample is the sample's own, whichever way its time was rounded."""
FINE_AT_ONCE = 2**16
"""Keeps the fine grid in the processor's cache."""


@dataclass(frozen=True)
class Interpolator:
    weights: NDArray[np.float32]
    """From `block` samples and their neighbours to `block * phases` points of the fine grid."""
    block: int
    phases: int
    reach: int
    """Samples needed on each side of a position."""
    filters: bool
    """Whether values change even at the samples' own positions."""

    def at(self, samples: NDArray[np.float32], positions: NDArray[np.float64]) -> NDArray[np.float32]:
        """(channel, position), for rising positions. Beyond its ends, the signal keeps its end values."""
        on_samples = _on_samples(positions[:16]) and _on_samples(positions)
        if on_samples and not self.filters:
            return samples[:, np.rint(positions).astype(np.int64)]
        before = samples[:, :1].repeat(self.reach - 1, axis=1)
        padded = np.hstack([before, samples, samples[:, -1:].repeat(self.reach + self.block + 1, axis=1)])
        blocks = sliding_window_view(padded, len(self.weights), axis=1)[:, :: self.block]
        values = np.empty((len(samples), len(positions)), np.float32)
        if on_samples and len(positions) > 1:
            first, last = round(positions[0]), round(positions[-1])
            step = round(positions[1]) - first
            # A whole fraction of the rate needs no fine grid, and only some samples of each block.
            if step and self.block % step == 0 and (np.abs(np.diff(positions) - step) < 0.5).all():
                weights = np.ascontiguousarray(
                    self.weights[:, first % step * self.phases :: step * self.phases]
                )
                skipped = first % self.block // step
                for channel, own in zip(
                    blocks[:, first // self.block : last // self.block + 1], values, strict=True
                ):
                    own[:] = (np.ascontiguousarray(channel) @ weights).ravel()[skipped : skipped + len(own)]
                return values
        edges = np.arange(positions[0], positions[-1] + 1, FINE_AT_ONCE // self.phases)
        firsts = np.unique([*np.searchsorted(positions, edges), len(positions)]).tolist()
        for first, stop in pairwise(firsts):
            low, high = int(positions[first]) // self.block, int(positions[stop - 1] + 1) // self.block + 1
            places = positions[first:stop] - low * self.block
            places *= self.phases
            whole = np.floor(places)
            places -= whole
            left, share = whole.astype(np.int64), places.astype(np.float32)
            for channel, own in zip(blocks, values[:, first:stop], strict=True):
                fine = (np.ascontiguousarray(channel[low:high]) @ self.weights).ravel()
                # All indices are in range; "wrap" is the mode in which `take` checks them fastest.
                fine.take(left, out=own, mode="wrap")
                rise = fine[1:].take(left, mode="wrap")
                rise -= own
                rise *= share
                own += rise
        return values


def _on_samples(positions: NDArray[np.float64]) -> bool:
    return bool(np.abs(positions - np.rint(positions)).max() < ON_SAMPLE)


@lru_cache(maxsize=8)
def interpolator(from_hz: float, to_hz: float) -> Interpolator:
    """When the rate drops, the kernel also removes what the new rate cannot hold."""
    drops = to_hz < from_hz
    # The cut-off is a share of the old Nyquist frequency; 0.92 leaves room for the filter's slope.
    cutoff = 0.92 * to_hz / from_hz if drops else 1.0
    # A short kernel is enough where body movement, below 15 Hz, is far from the Nyquist frequency.
    reach = int(np.ceil(14 * from_hz / to_hz)) if drops else 4 if from_hz >= 50 else 12
    phases = int(np.ceil(max(FINE_HZ, 8 * min(from_hz, to_hz)) / from_hz))
    distances = np.arange(1 - reach, reach + 1)[:, None] - np.arange(phases) / phases
    kernel = np.sinc(cutoff * distances) * np.i0(5 * np.sqrt(1 - (distances / reach) ** 2))
    block = min(2 * reach, 48)
    weights = np.zeros((block + 2 * reach, block, phases), np.float32)
    for sample in range(block):
        weights[sample : sample + 2 * reach, sample] = kernel / kernel.sum(axis=0)
    return Interpolator(weights.reshape(len(weights), -1), block, phases, reach, drops)
