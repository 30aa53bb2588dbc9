"""Arrays made by Ray Data tasks that run a bounded way ahead of their consumer."""

import math
import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from weeklong.compute.shared_paths import on_node
from weeklong.runtime.threads import map_ahead

Make = Callable[[Any], NDArray[np.float32]]


def _run(items: pa.Table, make: Make, size: int) -> pa.Table:
    arrays = [
        pa.FixedSizeListArray.from_arrays(make(pickle.loads(item)).ravel(), size)
        for item in items["item"].to_pylist()
    ]
    return pa.table({"values": pa.chunked_array(arrays)})


def arrays_from_tasks(
    make: Make, groups: Iterable[Sequence[Any]], shape: tuple[int, ...], tasks: int
) -> Iterator[NDArray[np.float32]]:
    """Yield what `make` gives for each item of each group, in order, as read-only arrays (any length, *shape).

    Each group is a pipeline that runs to its end. One that Ray Data had to hold back would poll without a
    pause, in a thread that takes Python's lock from the training step, and make that five times slower.
    """
    pipelines = min(tasks, 2)  # the second hides the start of the first
    run = partial(_pipeline, make, shape=shape, tasks=math.ceil(tasks / pipelines))
    for arrays in map_ahead(run, groups, pipelines):
        yield from arrays


def _pipeline(
    make: Make, items: Sequence[Any], shape: tuple[int, ...], tasks: int
) -> list[NDArray[np.float32]]:
    """The tasks reserve no CPU, or they would wait for ever once other jobs held the rest.

    They live on what their consumer has reserved, so they stay on its node.
    """
    import ray.data

    pipeline = ray.data.from_items(
        list(map(pickle.dumps, items)), override_num_blocks=len(items)
    ).map_batches(
        _run,  # type: ignore[arg-type]
        batch_size=None,
        batch_format="pyarrow",
        fn_args=(make, math.prod(shape)),
        num_cpus=0,
        label_selector=on_node(ray.get_runtime_context().get_node_id()),
        compute=ray.data.TaskPoolStrategy(size=tasks),
    )
    pipeline.context.execution_options.preserve_order = True
    pipeline.context.target_max_block_size = None  # one block an item
    tables: Iterable[Any] = pipeline.iter_batches(batch_size=None, batch_format="pyarrow")
    return [
        chunk.flatten().to_numpy().reshape(len(chunk), *shape)
        for table in tables
        for chunk in table["values"].chunks
    ]
