"""A training worker's batches, cut from the shards by Ray Data tasks that run a round ahead of it."""

from collections.abc import Iterator
from itertools import chain, islice
from math import prod

import numpy as np
from numpy.typing import NDArray

from weeklong.compute.blocks import arrays_from_tasks
from weeklong.shards.cutting import cut
from weeklong.shards.stream import Rounds, WindowStream

BYTES_A_PIPELINE = 128 * 2**20
"""Small rounds share a pipeline, whose start takes a tenth of a second."""
MOST_ROUNDS = 8


def places_of(rank: int, workers: int, batch_size: int) -> range:
    """Return a worker's part of each batch. All get as many."""
    return range(rank * (batch_size // workers), (rank + 1) * (batch_size // workers))


def rounds_a_pipeline(stream: WindowStream, round_steps: int, places: range) -> int:
    round_bytes = 4 * round_steps * len(places) * prod(stream.example_shape)
    return min(max(BYTES_A_PIPELINE // round_bytes, 1), MOST_ROUNDS)


def feed(
    stream: WindowStream, first_step: int, steps: int, batch_size: int, places: range, readers: int
) -> Iterator[NDArray[np.float32]]:
    """Yield the same batches as `stream.batches`."""
    run = Rounds(stream, first_step, steps, batch_size, places)
    rounds, together = run.orders(), rounds_a_pipeline(stream, run.layout.steps, places)
    groups = iter(lambda: list(chain.from_iterable(islice(rounds, together))), [])
    return run.batches(arrays_from_tasks(cut, groups, stream.example_shape, readers))
