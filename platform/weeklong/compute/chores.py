"""Ray Data for tasks that write their own files and return next to nothing."""

from collections.abc import Callable, Iterator
from typing import Any

CRASH_RETRIES = 2
"""Ray Data would try for ever a task that kills its worker."""

Row = dict[str, Any]


def one_task_each(work: Callable[..., list[Row]], items: list[Row], **options: Any) -> Iterator[Row]:
    """The rows that `work` gives for each item. A task that fails for good gives none, and the others go on."""
    import ray.data  # Slow to import, and a run with nothing to do does not need it.

    from weeklong.compute.session import is_embedded

    dataset = ray.data.from_items(items, override_num_blocks=len(items))
    dataset.context.max_errored_blocks = -1
    # Ray would leave workers idle whenever a few results, however small, wait to be fetched.
    dataset.context.downstream_capacity_backpressure_ratio = None
    if is_embedded():  # it cannot grow, so a task can wait ready for each core, not for Ray Data's next round
        dataset.context.op_resource_reservation_enabled = False
        at_once = min(2 * int(ray.cluster_resources()["CPU"]), len(items))
        options["compute"] = ray.data.TaskPoolStrategy(size=at_once)
    yield from dataset.flat_map(work, max_retries=CRASH_RETRIES, **options).iter_rows()
