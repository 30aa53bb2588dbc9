"""An endless stream of pretraining batches, cut from shards of any size.

A block is a run of batches. It draws as many rows as a batch has windows, and each batch takes one
window from each of them, so a batch mixes rows and subjects as widely as it can. A block depends only
on the seed, its number and the worker's rank: any process can make it, and a run resumes from its step.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from weeklong.errors import InputError
from weeklong.shards.reader import ShardSet, read_index, read_rows
from weeklong.shards.row import ROW_S
from weeklong.shards.selection import LEVELS, Selection, spread_budget, within_quota
from weeklong.storage import Location

BLOCK_BYTES = 40 * 2**20
MAX_BLOCK_BATCHES = 32
MIN_PADDED_S = 10
Item = TypeVar("Item")
Result = TypeVar("Result")


class Source(NamedTuple):
    """One subject's shard, light enough to send tens of thousands with each task."""

    subject: str
    dataset: int
    file: str
    index_file: str
    quota: int | None = None


@dataclass(frozen=True)
class WindowStream:
    folders: tuple[Location, ...]
    channels: tuple[list[int], ...]
    """For each data set, where it keeps the wanted channels."""
    sources: tuple[Source, ...]
    rate_hz: float
    window_samples: int
    hop_samples: int
    selection: Selection
    seed: int
    pad: bool
    """Whether a row shorter than the window gives one, padded with NaN."""
    counts: NDArray[np.int64]
    """(source, intensity level): the windows that may be drawn."""

    @classmethod
    def over(
        cls,
        datasets: Sequence[ShardSet],
        channels: Sequence[str],
        window_samples: int,
        hop_samples: int,
        selection: Selection,
        seed: int,
        pad: bool = False,
    ) -> "WindowStream":
        stream = cls(
            tuple(data.location for data in datasets),
            tuple(data.channel_indices(channels) for data in datasets),
            tuple(
                Source(shard.subject, number, shard.file, shard.index_file)
                for number, data in enumerate(datasets)
                for shard in data.shards
            ),
            datasets[0].manifest.rate_hz,
            window_samples,
            hop_samples,
            selection,
            seed,
            pad,
            np.zeros((0, LEVELS), np.int64),
        )
        if selection.hours:
            stream = stream._limited_to(selection.hours)
        counts = np.array(stream._each(stream._count_windows, stream.sources), np.int64).reshape(-1, LEVELS)
        if not counts.any():
            raise InputError(
                f"{', '.join(map(str, stream.folders))}: no row holds a window of {window_samples} samples. "
                f"Rows are gap-free and at most {ROW_S} s long. Check window.samples and pretrain.select."
            )
        return replace(stream, counts=counts)

    @property
    def windows(self) -> int:
        """The size of an epoch."""
        return int(self.counts.sum())

    @property
    def example_samples(self) -> int:
        return self.window_samples

    def block_batches(self, batch_size: int) -> int:
        batch_bytes = 4 * batch_size * len(self.channels[0]) * self.example_samples
        return int(np.clip(BLOCK_BYTES // batch_bytes, 1, MAX_BLOCK_BATCHES))

    def block(self, number: int, batch_size: int, rank: int = 0) -> NDArray[np.float32]:
        """(batch number, window, channel, time)"""
        rng = np.random.default_rng([self.seed, number, rank])
        weights = self._weights()
        sources, levels = np.divmod(rng.choice(weights.size, batch_size, p=weights.ravel()), LEVELS)
        shape = (self.block_batches(batch_size), batch_size, len(self.channels[0]), self.window_samples)
        row_draws, window_draws = rng.random(batch_size), rng.random(shape[:2])
        block = np.empty(shape, np.float32)

        def fill(source_number: int) -> None:
            source, slots = self.sources[source_number], np.flatnonzero(sources == source_number)
            counts, row_levels = self._windows_per_row(source)
            totals = np.where(row_levels == np.arange(LEVELS)[:, None], counts, 0).cumsum(axis=1)[
                levels[slots]
            ]
            numbers = (totals <= row_draws[slots, None] * totals[:, -1:]).sum(axis=1)
            distinct, channels = np.unique(numbers), self.channels[source.dataset]
            for row_number, row in zip(
                distinct, read_rows(self.folders[source.dataset] / source.file, distinct), strict=True
            ):
                here = slots[numbers == row_number]
                if row.length < self.window_samples:
                    block[:, here] = np.nan
                    block[:, here, :, : row.length] = row.samples()[channels]
                    continue
                starts = (window_draws[:, here] * counts[row_number]).astype(np.intp) * self.hop_samples
                view = sliding_window_view(row.counts, self.window_samples, axis=1).transpose(1, 0, 2)
                block[:, here] = view[starts[..., None], channels] * row.scale[channels, None]

        self._each(fill, np.unique(sources).tolist())
        return block

    def batches(self, first_step: int, batch_size: int, rank: int = 0) -> Iterator[NDArray[np.float32]]:
        """The batches from a step on, made in this process."""
        first_block, skipped = divmod(first_step, self.block_batches(batch_size))
        for number in count(first_block):
            yield from self.block(number, batch_size, rank)[skipped if number == first_block else 0 :]

    def stretches(self) -> Iterator[tuple[int, NDArray[np.float32]]]:
        """All that may be drawn from, as gap-free runs (channel, time), each with its source's number."""
        for source_number, source in enumerate(self.sources):
            usable, channels = self._usable(source)[0], self.channels[source.dataset]
            numbers, follower = np.flatnonzero(usable), None
            runs: list[list[NDArray[np.float32]]] = []
            rows = read_rows(self.folders[source.dataset] / source.file, numbers)
            for number, row in zip(numbers, rows, strict=True):
                if (row.stretch, number) != follower:
                    runs.append([])
                runs[-1].append(row.samples()[channels, : usable[number]])
                follower = (row.stretch, number + 1) if usable[number] == row.length else None
            yield from ((source_number, np.hstack(run)) for run in runs)

    def _weights(self) -> NDArray[np.float64]:
        weights = self.counts.astype(np.float64)
        datasets = np.array([source.dataset for source in self.sources])
        groups = [datasets == number for number in range(len(self.folders))]
        for members in groups if self.selection.mix == "equal" else [datasets >= 0]:
            if self.selection.balance_intensity:
                weights[members] /= np.maximum(weights[members].sum(axis=0), 1)
            weights[members] /= weights[members].sum() or 1
        return weights / weights.sum()

    def _usable(self, source: Source) -> tuple[NDArray[np.int64], NDArray[np.intp]]:
        index = read_index(self.folders[source.dataset] / source.index_file)
        shortest = min(self.window_samples, MIN_PADDED_S * self.rate_hz) if self.pad else self.window_samples
        usable = self.selection.usable_samples(index, self.rate_hz, shortest)
        if source.quota is not None:
            usable = within_quota(usable, source.quota, self.seed, source.subject)
        return usable, self.selection.levels(index)

    def _windows_per_row(self, source: Source) -> tuple[NDArray[np.int64], NDArray[np.intp]]:
        usable, levels = self._usable(source)
        least = (usable > 0) & self.pad
        return np.maximum((usable - self.window_samples) // self.hop_samples + 1, least), levels

    def _count_windows(self, source: Source) -> NDArray:
        counts, levels = self._windows_per_row(source)
        return np.bincount(levels, counts, LEVELS)

    def _limited_to(self, hours: float) -> "WindowStream":
        available = np.array(self._each(lambda source: self._usable(source)[0].sum(), self.sources))
        budget, row_samples = round(hours * 3600 * self.rate_hz), round(ROW_S * self.rate_hz)
        quotas = spread_budget(available, budget, row_samples, np.random.default_rng(self.seed))
        kept = (source._replace(quota=int(quota)) for source, quota in zip(self.sources, quotas, strict=True))
        return replace(self, sources=tuple(source for source in kept if source.quota))

    def _each(self, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """Threads hide the latency of remote storage; on a local disk they would only contend."""
        if all(folder.is_local for folder in self.folders):
            return [work(item) for item in items]
        with ThreadPoolExecutor(16) as pool:
            return list(pool.map(work, items))
