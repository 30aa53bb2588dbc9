"""Examples that are two neighbouring windows, in groups that are each of one subject."""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from weeklong.settings import Settings

CANDIDATES = 3
"""Pairs that are looked at for each one that is kept, when movement decides."""
STILL_G = 0.02


class Pairing(Settings):
    within_s: float = Field(5, ge=0)
    """A window's partner starts at most this far from it, in the same stretch."""
    group_windows: int = Field(64, ge=1)
    """So many pairs in turn are of one subject, and are contrasted among themselves. 1 mixes all."""
    movement_power: float = Field(0.5, ge=0, le=2)
    """Within a subject, a window is drawn in proportion to this power of its movement."""

    def groups(self, batch_size: int) -> int:
        """A batch is cut into this many runs, as `numpy.array_split` cuts."""
        return max(batch_size // self.group_windows, 1)

    def starts(
        self,
        on_grid: NDArray,
        first: NDArray,
        last: NDArray,
        hop: int,
        rate_hz: float,
        rng: np.random.Generator,
    ) -> NDArray[np.int64]:
        """Draw the starts (window or partner, pair), all from `first` to `last`.

        Windows leave the grid by up to a hop.
        """
        own, reach = (
            rng.integers(on_grid, np.minimum(on_grid + hop - 1, last) + 1),
            round(self.within_s * rate_hz),
        )
        return np.stack(
            [own, rng.integers(np.maximum(own - reach, first), np.minimum(own + reach, last) + 1)]
        )

    def choose(self, windows: NDArray[np.float32], count: int, rng: np.random.Generator) -> NDArray[np.intp]:
        """Draw `count` of the windows by their movement, and return their places in random order."""
        odds = (windows.std(2).mean(1, dtype=float) + STILL_G) ** self.movement_power
        return rng.permutation(np.argsort(rng.exponential(size=len(odds)) / odds)[:count])
