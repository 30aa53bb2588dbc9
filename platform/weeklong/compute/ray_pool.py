"""A pool for `map_people` on Ray Data. Workers read and write the files themselves, so little passes through Ray."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import ray

from weeklong.compute.gpus import require_own_gpu
from weeklong.compute.plan import TaskPlan, plan_tasks
from weeklong.compute.session import is_embedded, ray_session, user_errors
from weeklong.compute.shared_paths import Place, require_shared
from weeklong.errors import WeeklongError
from weeklong.storage import Location
from weeklong.workspace import Workspace

CRASH_RETRIES = 2
"""Ray Data would try for ever a task that kills its worker."""


@dataclass(frozen=True)
class RayPool:
    workspace: Workspace
    reads: dict[str, Location]
    writes: dict[str, Location]
    """The places that every node must see, by the names under which the user knows them."""
    uses_torch: bool = False
    """If so, a task gets a GPU or several cores where there are any to spare."""

    def __call__(self, function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
        with ray_session(self.workspace), user_errors():
            require_shared(
                *(Place(name, where) for name, where in self.reads.items()),
                *(Place(name, where, written=True) for name, where in self.writes.items()),
            )
            done = 0
            for row in self._rows(function, items):
                if row["refusal"]:
                    raise WeeklongError(row["refusal"])
                yield from [None] * (row["number"] - done)
                yield pickle.loads(row["result"])
                done = row["number"] + 1
            yield from [None] * (len(items) - done)

    def _rows(self, function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[dict[str, Any]]:
        """Yield a row for each item, in order. A task that keeps killing its worker gives none."""
        import ray.data  # It must be imported within a session, which configures it.

        plan = plan_tasks(len(items)) if self.uses_torch else TaskPlan(cpus=1, gpus=0, threads=1)
        options: dict[str, Any] = {"num_cpus": plan.cpus, "num_gpus": plan.gpus, "max_retries": CRASH_RETRIES}
        rows = [{"number": number, "item": pickle.dumps(item)} for number, item in enumerate(items)]
        dataset = ray.data.from_items(rows, override_num_blocks=len(rows))
        dataset.context.max_errored_blocks = -1
        dataset.context.execution_options.preserve_order = True
        # Ray would leave workers idle whenever a few results, however small, wait to be fetched.
        dataset.context.downstream_capacity_backpressure_ratio = None
        if (
            is_embedded()
        ):  # it cannot grow, so a task can wait ready for each core, not for Ray Data's next round
            dataset.context.op_resource_reservation_enabled = False
            at_once = min(2 * int(ray.cluster_resources()["CPU"]), len(items))
            options["compute"] = ray.data.TaskPoolStrategy(size=at_once)
        shared = [ray.put(function)], plan.threads if self.uses_torch else 0
        return iter(dataset.map(_on_worker, fn_args=shared, **options).iter_rows())  # type: ignore[arg-type]


def _on_worker(row: dict[str, Any], functions: list[Any], torch_threads: int) -> dict[str, Any]:
    """A refusal is returned, not raised: Ray would drop it with the errors that it is told to pass over."""
    if torch_threads:
        import torch

        torch.set_num_threads(torch_threads)
        try:
            require_own_gpu()
        except WeeklongError as error:
            return {"number": row["number"], "result": b"", "refusal": str(error)}
    result = ray.get(functions[0])(pickle.loads(row["item"]))
    return {"number": row["number"], "result": pickle.dumps(result), "refusal": ""}
