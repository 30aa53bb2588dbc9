"""Arrays made by Ray Data tasks that run a bounded way ahead of their consumer."""

import math
import pickle
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from weeklong.compute.shared_paths import on_node

ITEMS_A_PIPELINE = 512
"""A long stream is a series of pipelines, so that none has to list millions of items."""
BYTES_AHEAD_A_TASK = 128 * 2**20


def _run(items: pa.Table, make: Callable[[Any], NDArray[np.float32]], size: int) -> pa.Table:
    arrays = [
        pa.FixedSizeListArray.from_arrays(make(pickle.loads(item)).ravel(), size)
        for item in items["item"].to_pylist()
    ]
    return pa.table({"values": pa.chunked_array(arrays)})


def arrays_from_tasks(
    make: Callable[[Any], NDArray[np.float32]],
    items: Iterable[Any],
    shape: tuple[int, ...],
    tasks: int,
    bytes_ahead: int,
) -> Iterator[NDArray[np.float32]]:
    """What `make` gives for each item, in order, as read-only arrays (any length, *shape).

    The tasks reserve no CPU, or they would wait for ever once other jobs held the rest. They live on what their
    consumer has reserved, so they stay on its node.
    """
    import ray.data

    nodes = on_node(ray.get_runtime_context().get_node_id())
    waiting = iter(items)
    while some := [pickle.dumps(item) for item in islice(waiting, ITEMS_A_PIPELINE)]:
        pipeline = ray.data.from_items(some, override_num_blocks=len(some)).map_batches(
            _run,  # type: ignore[arg-type]
            batch_size=None,
            batch_format="pyarrow",
            fn_args=(make, math.prod(shape)),
            num_cpus=0,
            label_selector=nodes,
            compute=ray.data.TaskPoolStrategy(size=tasks),
        )
        options = pipeline.context.execution_options
        options.preserve_order = True
        options.resource_limits = options.resource_limits.copy(
            object_store_memory=3 * bytes_ahead + tasks * BYTES_AHEAD_A_TASK
        )
        pipeline.context.target_max_block_size = None  # one block an item, passed on as soon as it is made
        table: Any
        for table in pipeline.iter_batches(batch_size=None, batch_format="pyarrow"):
            for chunk in table["values"].chunks:
                yield chunk.flatten().to_numpy().reshape(len(chunk), *shape)
