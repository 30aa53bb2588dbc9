"""Pretraining batches of neighbouring windows, in groups that are each of one subject."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from pydantic import Field

from weeklong.settings import Settings
from weeklong.shards.reader import read_rows
from weeklong.shards.stream import WindowStream

BATCHES_OF_SUBJECTS = 4
"""A block reads enough subjects for this many batches, and its batches take turns among them."""
CANDIDATES = 3
"""Pairs that are cut for each one that is kept, when movement decides."""
STILL_G = 0.02


class Pairing(Settings):
    within_s: float = Field(5, ge=0)
    """A window's partner starts at most this far from it, in the same row."""
    group_windows: int = Field(64, ge=1)
    """So many pairs in turn are of one subject, and are contrasted among themselves. 1 mixes all."""
    movement_power: float = Field(0.5, ge=0, le=2)
    """Within a subject, a window is drawn in proportion to this power of its movement."""

    def groups(self, batch_size: int) -> int:
        """A batch is cut into this many runs, as `numpy.array_split` cuts."""
        return max(batch_size // self.group_windows, 1)


@dataclass(frozen=True)
class PairStream(WindowStream):
    """Each example is a window and its partner, end to end."""

    pairing: Pairing

    @property
    def example_samples(self) -> int:
        return 2 * self.window_samples

    def block(self, number: int, batch_size: int, rank: int = 0) -> NDArray[np.float32]:
        rng = np.random.default_rng([self.seed, number, rank])
        batches, weights = self.block_batches(batch_size), self._weights()
        block = np.empty((batches, batch_size, len(self.channels[0]), self.example_samples), np.float32)
        places = [
            part[turn::BATCHES_OF_SUBJECTS]
            for part in np.array_split(block, self.pairing.groups(batch_size), axis=1)
            for turn in range(min(BATCHES_OF_SUBJECTS, batches))
        ]
        sources = rng.choice(len(weights), len(places), p=weights.sum(1))

        def fill(job: tuple[NDArray[np.float32], int, np.random.Generator]) -> None:
            place, source, own = job
            pairs = self._pairs(source, weights[source], len(place), place.shape[1], own)
            place[:] = pairs.reshape(place.shape)

        self._each(fill, list(zip(places, sources, rng.spawn(len(places)), strict=True)))
        return block

    def _pairs(
        self, source_number: int, level_weights: NDArray, batches: int, size: int, rng: np.random.Generator
    ) -> NDArray[np.float32]:
        """`batches * size` pairs of one subject in random order, from `size` draws of its rows."""
        source, power = self.sources[source_number], self.pairing.movement_power
        counts, levels = self._windows_per_row(source)
        odds = counts * (level_weights / np.maximum(self.counts[source_number], 1))[levels]
        numbers, draws = np.unique(rng.choice(len(odds), size, p=odds / odds.sum()), return_counts=True)
        channels, reach = self.channels[source.dataset], round(self.pairing.within_s * self.rate_hz)
        rows, pairs = read_rows(self.folders[source.dataset] / source.file, numbers), []
        for number, drawn, row in zip(numbers, draws, rows, strict=True):
            last = min(counts[number] * self.hop_samples - 1, row.length - self.window_samples)
            starts = rng.integers(0, last + 1, drawn * batches * (CANDIDATES if power else 1))
            partners = rng.integers(np.maximum(starts - reach, 0), np.minimum(starts + reach, last) + 1)
            view = sliding_window_view(row.counts, self.window_samples, axis=1).transpose(1, 0, 2)
            both = np.concatenate([view[places[:, None], channels] for places in (starts, partners)], axis=2)
            pairs.append(both * row.scale[channels, None])
        candidates = np.concatenate(pairs)
        odds = (candidates[..., : self.window_samples].std(2).mean(1, dtype=float) + STILL_G) ** power
        return candidates[rng.choice(len(odds), batches * size, replace=False, p=odds / odds.sum())]
