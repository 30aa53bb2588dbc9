"""A budget of the signal of data sets of any size, for classifiers that label it themselves."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from weeklong.shards.corpus import Corpus
from weeklong.shards.reader import ShardSet
from weeklong.shards.selection import Selection

BLOCK_BYTES = 40 * 2**20
ROWS_AT_ONCE = 48


def unlabelled_windows(
    datasets: Sequence[ShardSet],
    channels: Sequence[str],
    window_samples: int,
    hop_samples: int,
    seed: int,
    hours: float,
) -> Iterator[NDArray[np.float32]]:
    """Each window of so many hours once, in blocks of bounded size."""
    corpus = Corpus.over(datasets, channels, window_samples, hop_samples, Selection(hours=hours), seed)
    most, held = max(BLOCK_BYTES // (8 * len(channels) * window_samples), 1), 0
    block: list[NDArray[np.float32]] = []
    for _, signal in corpus.stretches(ROWS_AT_ONCE):
        if signal.shape[1] < window_samples:
            continue
        windows = sliding_window_view(signal, window_samples, axis=1)[:, ::hop_samples].transpose(1, 0, 2)
        for first in range(0, len(windows), most):
            block.append(windows[first : first + most])
            if (held := held + len(block[-1])) >= most:
                yield np.concatenate(block)
                block, held = [], 0
    if block:
        yield np.concatenate(block)


def unlabelled_stretches(
    datasets: Sequence[ShardSet],
    channels: Sequence[str],
    optional: Sequence[str],
    shortest: int,
    seed: int,
    selection: Selection,
) -> Iterator[tuple[int, NDArray[np.float32]]]:
    return Corpus.over(datasets, channels, shortest, shortest, selection, seed, optional=optional).stretches()
