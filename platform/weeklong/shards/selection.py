"""Which rows pretraining may draw from."""

import zlib
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PositiveFloat

from weeklong.settings import Settings

HOUR_NS = 3600 * 10**9
LEVELS = 3


class Selection(Settings):
    skip_hours: tuple[float, float] | None = None
    """Leave out rows that touch these clock hours: [0, 6], or [23, 7] across midnight."""
    min_worn_share: float = Field(0.0, ge=0, le=1)
    """Leave out rows in which the sensors were worn for less than this."""
    hours: PositiveFloat | None = None
    """Use this many hours, spread evenly over subjects."""
    balance_intensity: bool = False
    """Draw rows of low, medium and high movement equally often."""
    intensity_edges_g: tuple[PositiveFloat, PositiveFloat] = (0.02, 0.15)
    mix: Literal["size", "equal"] = "size"
    """Draw from several data sets by their size, or from each equally."""

    def usable_samples(self, index: dict[str, NDArray], rate_hz: float) -> NDArray[np.int64]:
        """Return the length of each row of a shard's index, or 0 for a row that is left out."""
        return np.where(
            self.not_worn(index) | self.skipped(index, rate_hz), 0, index["length"].astype(np.int64)
        )

    def not_worn(self, index: dict[str, NDArray]) -> NDArray[np.bool_]:
        return index["worn_share"] < self.min_worn_share

    def skipped(self, index: dict[str, NDArray], rate_hz: float) -> NDArray[np.bool_]:
        """Tell which rows touch `skip_hours`."""
        if not self.skip_hours:
            return np.zeros(len(index["length"]), bool)
        begin, end = self.skip_hours
        since_begin = (index["start"] % (24 * HOUR_NS) / HOUR_NS - begin) % 24
        duration = index["length"] / rate_hz / 3600
        return (since_begin < (end - begin) % 24) | (since_begin + duration > 24 + 1e-9)

    def levels(self, index: dict[str, NDArray]) -> NDArray[np.int8]:
        """Return each row's level of intensity, or 0 for all where levels do not matter."""
        low, high = sorted(self.intensity_edges_g) if self.balance_intensity else (np.inf, np.inf)
        return (index["movement"] > low).astype(np.int8) + (index["movement"] > high)


def spread_budget(available: NDArray, budget: int, least: int, rng: np.random.Generator) -> NDArray[np.int64]:
    """Share `budget` samples evenly among subjects, none getting more than it has.

    A budget too small to give everyone `least` goes to a random few, so that shares still hold windows.
    """
    order = rng.permutation(len(available))
    enough = np.searchsorted(np.minimum(available[order], least).cumsum(), budget) + 1
    chosen = order[:enough]
    shares = np.zeros(len(available), np.int64)
    for place, subject in enumerate(chosen[np.argsort(available[chosen], kind="stable")]):
        shares[subject] = min(available[subject], budget // (len(chosen) - place))
        budget -= shares[subject]
    return shares


def within_quota(
    usable: NDArray[np.int64], quota: int, seed: int, subject: str, together: int
) -> NDArray[np.int64]:
    """Random series of `together` rows, the last one shortened, that add up to `quota` samples."""
    series = np.random.default_rng([seed, zlib.crc32(subject.encode())]).permutation(
        -(-len(usable) // together)
    )
    order = (series[:, None] * together + np.arange(together)).ravel()
    order = order[order < len(usable)]
    before = usable[order].cumsum() - usable[order]
    kept = np.zeros_like(usable)
    kept[order] = np.clip(quota - before, 0, usable[order])
    return kept
