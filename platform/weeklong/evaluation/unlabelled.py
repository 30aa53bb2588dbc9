"""The signal of data sets of any size, for classifiers that label it themselves."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
import ray
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from weeklong.compute.blocks import arrays_from_tasks
from weeklong.shards.reader import ShardSet, read_rows
from weeklong.shards.row import ROW_S
from weeklong.shards.selection import Selection
from weeklong.shards.stream import BLOCK_BYTES, WindowStream
from weeklong.storage import Location


class Part(NamedTuple):
    file: Location
    rows: range
    channels: list[int]


def _cut(parts: Sequence[Part], window_samples: int, hop_samples: int) -> NDArray[np.float32]:
    windows = [np.zeros((0, len(parts[0].channels), window_samples), np.float32)]
    for part in parts:
        for row in read_rows(part.file, part.rows):
            if row.length >= window_samples:
                view = sliding_window_view(row.samples()[part.channels], window_samples, axis=1)
                windows.append(view[:, ::hop_samples].transpose(1, 0, 2))
    return np.concatenate(windows)


def _blocks(datasets: Sequence[ShardSet], channels: Sequence[str], overlap: float) -> Iterator[list[Part]]:
    row_bytes = 4 * len(channels) * ROW_S * datasets[0].manifest.rate_hz * overlap
    most, held = max(int(BLOCK_BYTES // row_bytes), 1), 0
    block: list[Part] = []
    for data in datasets:
        for shard in data.shards:
            for first in range(0, shard.rows, most):
                rows = range(first, min(first + most, shard.rows))
                if block and held + len(rows) > most:
                    yield block
                    block, held = [], 0
                block.append(Part(data.location / shard.file, rows, data.channel_indices(channels)))
                held += len(rows)
    if block:
        yield block


def unlabelled_windows(
    datasets: Sequence[ShardSet], channels: Sequence[str], window_samples: int, hop_samples: int
) -> Iterator[NDArray[np.float32]]:
    """Ray Data reads and cuts ahead, if Ray is running and there is more than one block to read."""
    blocks = _blocks(datasets, channels, window_samples / hop_samples)
    first = list(islice(blocks, 2))
    cut = partial(_cut, window_samples=window_samples, hop_samples=hop_samples)
    if len(first) > 1 and ray.is_initialized():
        # The tasks ask for no CPU: they run on the cores of the fold that waits for them.
        windows = arrays_from_tasks(
            cut, chain(first, blocks), (len(channels), window_samples), cpus=0, tasks=2
        )
    else:
        windows = map(cut, chain(first, blocks))
    return (block for block in windows if len(block))


def unlabelled_stretches(
    datasets: Sequence[ShardSet], channels: Sequence[str], shortest: int, seed: int, selection: Selection
) -> Iterator[tuple[int, NDArray[np.float32]]]:
    return WindowStream.over(datasets, channels, shortest, shortest, selection, seed).stretches()
