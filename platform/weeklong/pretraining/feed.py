"""A training worker's batches, cut from the shards by Ray Data tasks that run ahead of it."""

from collections.abc import Iterator
from functools import partial
from itertools import chain, islice
from math import ceil

import numpy as np
from numpy.typing import NDArray

from weeklong.compute.blocks import arrays_from_tasks
from weeklong.shards.stream import WindowStream


def feed(
    stream: WindowStream, first_step: int, steps: int, batch_size: int, rank: int, readers: int
) -> Iterator[NDArray[np.float32]]:
    """The same batches as `stream.batches`, from `first_step` to the end of the run."""
    per_block = stream.block_batches(batch_size)
    first_block, skipped = divmod(first_step, per_block)
    blocks = arrays_from_tasks(
        partial(stream.block, batch_size=batch_size, rank=rank),
        range(first_block, ceil(steps / per_block)),
        (batch_size, len(stream.channels[0]), stream.example_samples),
        0,  # readers that reserved CPUs would wait for ever once other jobs' workers held the rest
        readers,
    )
    return islice(chain.from_iterable(blocks), skipped, None)
