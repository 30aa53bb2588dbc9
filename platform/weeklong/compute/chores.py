"""Ray Data for tasks that write their own files and return next to nothing."""

from typing import Any

import ray.data


def one_task_each(items: list[dict[str, Any]]) -> ray.data.Dataset:
    """A task that fails for good gives no rows, and the others go on."""
    dataset = ray.data.from_items(items, override_num_blocks=len(items))
    dataset.context.max_errored_blocks = -1
    # Ray would leave workers idle whenever a few results, however small, wait to be fetched.
    dataset.context.downstream_capacity_backpressure_ratio = None
    return dataset
