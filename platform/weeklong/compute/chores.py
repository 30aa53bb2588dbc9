"""Ray Data for tasks that write their own files and return next to nothing."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ray.data import Dataset

CRASH_RETRIES = 2
"""Ray Data would try for ever a task that kills its worker."""


def one_task_each(items: list[dict[str, Any]]) -> "Dataset":
    """A task that fails for good gives no rows, and the others go on."""
    import ray.data  # Slow to import, and a run with nothing to do does not need it.

    dataset = ray.data.from_items(items, override_num_blocks=len(items))
    dataset.context.max_errored_blocks = -1
    # Ray would leave workers idle whenever a few results, however small, wait to be fetched.
    dataset.context.downstream_capacity_backpressure_ratio = None
    return dataset
