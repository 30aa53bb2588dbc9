"""The one place that decides which resources to ask Ray for.

Ray waits for ever for what it cannot schedule, so what can never fit is refused here.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

import ray

from weeklong.compute.gpus import why_unusable
from weeklong.compute.growing import grow, may_grow
from weeklong.compute.session import is_embedded
from weeklong.errors import InputError
from weeklong.progress import console, note

MAX_CORES = 16
"""For one process. The networks are small, and a shared cluster has other users."""

MAX_CORES_WITH_GPU = 4
"""For a fold or a trial, which cuts its own batches. A pretraining's workers get what their feed needs."""


@dataclass(frozen=True)
class Node:
    cpus: int
    gpus: int = 0


@dataclass(frozen=True)
class TrainingPlan:
    workers: int
    use_gpu: bool
    cpus_per_worker: float
    threads: int
    min_workers: int | None = None
    """The run may go on with so few. By default it needs all."""

    @property
    def fewest(self) -> int:
        return min(self.min_workers or self.workers, self.workers)

    @property
    def resources(self) -> dict[str, float]:
        """What each worker reserves."""
        return {"CPU": self.cpus_per_worker} | ({"GPU": 1} if self.use_gpu else {})

    def __str__(self) -> str:
        return f"{self.workers} {'GPU' if self.use_gpu else 'CPU'} worker{'s' * (self.workers > 1)}"


@dataclass(frozen=True)
class TaskPlan:
    cpus: int
    gpus: int
    threads: int


def plan_training(
    workers: int | None, min_workers: int | None = None, cores_for_gpu: Callable[[int], int] | None = None
) -> TrainingPlan:
    """Plan for the connected cluster, once an autoscaler has been asked for the nodes that are lacking.

    By default there is one worker for each GPU, or else one, and the run may go on with as few as one.
    `cores_for_gpu` tells, for a number of workers, how many cores each needs to keep its GPU fed.
    """
    nodes = _grown_nodes(workers or min_workers or 1)
    if workers is None:
        workers = max(_places(nodes, cores=1, use_gpu=True), min_workers := min_workers or 1)
    wanted = cores_for_gpu(workers) if cores_for_gpu and _has_gpu(nodes) else MAX_CORES_WITH_GPU
    plan = fit_training(nodes, workers, wanted)
    if cores_for_gpu and plan.use_gpu and plan.threads < wanted:
        note(
            f"Each GPU has {plan.threads} cores, and a fast one may wait for batches unless it has {wanted}."
        )
    return replace(plan, min_workers=min_workers)


def plan_tasks(count: int) -> TaskPlan:
    """Plan `count` independent tasks, such as folds. Those that must wait make an autoscaler add nodes."""
    return fit_tasks(_grown_nodes(1), count)


def fit_training(nodes: Sequence[Node], workers: int, gpu_cores: int = MAX_CORES_WITH_GPU) -> TrainingPlan:
    """Give each worker as many cores as lets all of them run at once, or refuse."""
    if workers < 1:
        raise InputError(f"--workers must be at least 1, not {workers}.")
    use_gpu = _has_gpu(nodes)
    most = _places(nodes, 1, use_gpu)
    if workers > most:
        need = "a GPU and a core" if use_gpu else "a core"
        raise InputError(
            f"Cannot run {workers} workers: each needs {need}, and there is room for {most}. "
            "Lower --workers, or use a larger cluster."
        )
    cores = _cores_each(nodes, workers, use_gpu, gpu_cores)
    # A worker reserves less than it uses, so that small tasks still run. Above one, Ray takes whole CPUs only.
    return TrainingPlan(workers, use_gpu, cpus_per_worker=max(cores - 1, 0.5), threads=cores)


def fit_tasks(nodes: Sequence[Node], count: int) -> TaskPlan:
    """Run as many tasks at once as there is room for, and share any spare cores among them."""
    use_gpu = _has_gpu(nodes)
    cores = _cores_each(nodes, min(max(count, 1), _places(nodes, 1, use_gpu)), use_gpu)
    return TaskPlan(cpus=cores, gpus=int(use_gpu), threads=cores)


def _has_gpu(nodes: Sequence[Node]) -> bool:
    if not any(node.cpus for node in nodes):
        raise InputError("The Ray cluster has no CPUs to run on. Add a worker node, or unset RAY_ADDRESS.")
    return any(node.gpus and node.cpus for node in nodes)


def _places(nodes: Sequence[Node], cores: int, use_gpu: bool) -> int:
    """Return how many processes of `cores` cores, and of one GPU if `use_gpu`, fit at once."""
    return sum(min(node.cpus // cores, node.gpus) if use_gpu else node.cpus // cores for node in nodes)


def _cores_each(
    nodes: Sequence[Node], processes: int, use_gpu: bool, gpu_cores: int = MAX_CORES_WITH_GPU
) -> int:
    limit = gpu_cores if use_gpu else MAX_CORES
    return max(cores for cores in range(1, limit + 1) if _places(nodes, cores, use_gpu) >= processes)


def _node(resources: Mapping[str, float]) -> Node:
    return Node(int(resources.get("CPU", 0)), int(resources.get("GPU", 0)))


def _running_nodes() -> list[Node]:
    nodes = [_node(node["Resources"]) for node in ray.nodes() if node["Alive"]]
    if is_embedded() and any(node.gpus for node in nodes) and not _own_gpu_works():
        return [Node(node.cpus) for node in nodes]
    return nodes


@cache
def _own_gpu_works() -> bool:
    """Tried in a task, so that this process takes none of the GPU's memory."""
    if why := ray.get(ray.remote(num_cpus=0, num_gpus=1, max_calls=1)(why_unusable).remote()):
        console.print(f"Warning: working on the CPU, since PyTorch cannot use this machine's GPU: {why}.")
    return not why


def _grown_nodes(processes: int) -> list[Node]:
    """Once an autoscaler has done what it can for so many processes: with GPUs if it has any."""
    if not is_embedded() and may_grow():
        use_gpu = bool(_places(_running_nodes(), 1, use_gpu=True)) or grow({"CPU": 1, "GPU": 1}, 1)
        if _places(_running_nodes(), 1, use_gpu) < processes:
            grow({"CPU": 1} | ({"GPU": 1} if use_gpu else {}), processes)
    return _running_nodes()
