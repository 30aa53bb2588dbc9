"""Proving a cluster before a long job: each part is tried, and a fault comes with its mend."""

import platform
import socket
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from itertools import islice
from math import ceil
from typing import Any, NamedTuple

import numpy as np
import ray
import ray.train
import ray.train.torch
import torch
from numpy.typing import NDArray
from torch import distributed

from weeklong.compute.gpus import require_gpus, why_unusable
from weeklong.compute.messages import message_queue, waiting_messages
from weeklong.compute.plan import TrainingPlan, plan_training
from weeklong.compute.session import is_embedded, user_errors
from weeklong.compute.shared_paths import (
    ANSWER_S,
    Place,
    data_places,
    on_node,
    require_shared,
    require_writable,
)
from weeklong.compute.worker_group import RoomNotice, WorkerGroup, has_ended
from weeklong.errors import WeeklongError
from weeklong.pretraining.feed import feed, places_of, rounds_a_pipeline
from weeklong.pretraining.feed_cores import cores_for_gpu
from weeklong.pretraining.inputs import PretrainInputs
from weeklong.pretraining.job import PretrainJob
from weeklong.pretraining.sizing import sized
from weeklong.pretraining.workers import readers_for
from weeklong.storage import Location
from weeklong.tracking.places import store_places
from weeklong.tracking.tracker import Tracker
from weeklong.training.loop import Loop
from weeklong.uris import without_secrets
from weeklong.workspace import Workspace

PACKAGES = ("weeklong", "ray", "torch", "numpy", "pyarrow")
TIMED_S = 2
WARM_PIPELINES, TIMED_PIPELINES = 2, 4
ENDLESS = 10**9
REDUCED_VALUES = 2**22
FEED_MARGIN = 1.2


class Finding(NamedTuple):
    what: str
    passed: bool
    text: str


class Check:
    def __init__(self, workspace: Workspace, inputs: PretrainInputs, checkpoints: Location) -> None:
        self._workspace, self._datasets, self._checkpoints = workspace, inputs.cohort, checkpoints
        self._job = inputs.job
        self._tracker: Tracker | None = None
        self._reports: list[dict[str, Any]] = []

    def run(self, workers: int | None) -> Iterator[Finding]:
        """The last two are left out if what they need has failed."""
        self._plan = replace(
            plan_training(workers, None, partial(cores_for_gpu, self._job)), min_workers=None
        )
        yield Finding("Workers", True, str(self._plan))
        yield _tried("Versions", _versions_agree)
        yield _tried("MLflow", self._mlflow)
        yield (paths := _tried("Shared paths", self._paths))
        yield (gpus := _tried("GPUs", self._gpus))
        if paths.passed and gpus.passed:
            yield (reduced := _tried("All-reduce", self._all_reduce))
            if reduced.passed:
                yield _tried("Feed", self._feed)

    def _mlflow(self) -> str:
        self._tracker = Tracker(self._workspace)
        with self._tracker.run("cluster check", "check") as run:
            run.log_settings({"workers": self._plan.workers})  # which also stores a file
        return f"{without_secrets(self._tracker.uri)} took a run and a file"

    def _paths(self) -> str:
        places = [
            *data_places(self._datasets),
            Place("the checkpoints (--checkpoints)", self._checkpoints, written=True),
            *store_places(self._tracker),
        ]
        require_writable(places[len(self._datasets)])
        require_shared(*places)
        return f"every node sees {', '.join(dict.fromkeys(place.what for place in places))}"

    def _gpus(self) -> str:
        if self._plan.use_gpu:
            require_gpus(self._plan.workers)
            return f"PyTorch computes on each of {self._plan.workers}"
        if is_embedded() and ray.cluster_resources().get("GPU"):
            raise WeeklongError(f"This machine has a GPU that PyTorch cannot use: {why_unusable()}.")
        return "none, so training is on CPUs"

    def _all_reduce(self) -> str:
        try:
            with user_errors(), message_queue() as messages:
                assignment = sized(self._job, self._plan.workers), self._plan, messages
                group, notice = WorkerGroup(self._plan, self._checkpoints / ".check"), RoomNotice(self._plan)
                with group.running(_measure, assignment) as outcome:
                    while not has_ended(outcome):
                        if messages.empty():
                            notice.tell_if_due()
                    outcome.result()
                self._reports = list(filter(None, waiting_messages(messages)))
        except WeeklongError as error:
            raise WeeklongError(
                f"{error}\nIf the workers did not meet, open the ports between the nodes, and name their "
                "network in NCCL_SOCKET_IFNAME and GLOO_SOCKET_IFNAME."
            ) from error
        if wrong := [report["host"] for report in self._reports if not report["summed"]]:
            raise WeeklongError(
                f"The sum was wrong on {wrong[0]}. Try NCCL_P2P_DISABLE=1, or leave out that node."
            )
        slowest_s = max(report["reduce_s"] for report in self._reports)
        return f"{4 * REDUCED_VALUES >> 20} MB among {self._plan} in {1000 * slowest_s:.0f} ms"

    def _feed(self) -> str:
        fed, trained = (
            min(report[key] for report in self._reports) for key in ("fed_per_s", "trained_per_s")
        )
        text = f"{fed:,.0f} examples a second for each worker, whose training step takes {trained:,.0f}"
        if fed < FEED_MARGIN * trained:
            raise WeeklongError(
                f"{text}. Training would wait: give each GPU more cores, or put the shards on faster storage."
            )
        return text


def _tried(what: str, attempt: Callable[[], str]) -> Finding:
    try:
        with user_errors():
            return Finding(what, True, attempt())
    except (WeeklongError, OSError) as error:
        return Finding(what, False, str(error))


def _versions_agree() -> str:
    def versions() -> dict[str, str]:  # sent whole, since a node may lack weeklong
        found = {"Python": ".".join(platform.python_version_tuple()[:2])}
        for name in PACKAGES:
            try:
                found[name] = version(name).partition("+")[0]
            except ImportError:
                found[name] = "missing"
        return found

    own, ask = versions(), ray.remote(num_cpus=0)(versions)
    nodes = [node for node in ray.nodes() if node["Alive"]]
    asked = [ask.options(label_selector=on_node(node["NodeID"])).remote() for node in nodes]
    faults = [
        f"{node['NodeManagerHostname']} has {name} {found}, not {own[name]}"
        for node, theirs in zip(nodes, ray.get(asked, timeout=ANSWER_S), strict=True)
        for name, found in theirs.items()
        if found != own[name]
    ]
    if faults:
        raise WeeklongError(f"{'; '.join(faults[:5])}. Run one image or environment on every node.")
    return f"{', '.join(map(' '.join, own.items()))} on {len(nodes)} node{'s' * (len(nodes) > 1)}"


def _measure(assignment: tuple[PretrainJob, TrainingPlan, Any]) -> None:
    job, plan, messages = assignment
    messages.put(None)  # which tells that the workers have started
    device, rank = ray.train.torch.get_device(), ray.train.get_context().get_world_rank()
    for _ in range(2):  # the first opens the connections
        values, started_s = torch.full([REDUCED_VALUES], rank + 1.0, device=device), time.perf_counter()
        distributed.all_reduce(values)
        summed = bool((values == plan.workers * (plan.workers + 1) / 2).all())
    report = {"host": socket.gethostname(), "summed": summed, "reduce_s": time.perf_counter() - started_s}

    places = places_of(rank, plan.workers, job.settings.train.batch_size)
    report["fed_per_s"] = _feed_rate(job, places, readers_for(plan))
    windows = next(job.stream.batches(0, 1, job.settings.train.batch_size, places))
    messages.put(report | {"trained_per_s": _step_rate(job, windows, places, device)})


def _feed_rate(job: PretrainJob, places: range, readers: int) -> float:
    """Examples a second, once the first pipelines have started Ray's processes."""
    size = job.settings.train.batch_size
    round_steps = job.stream.layout(size, ENDLESS).steps
    steps = round_steps * rounds_a_pipeline(job.stream, round_steps, places)
    batches = feed(job.stream, 0, (WARM_PIPELINES + TIMED_PIPELINES) * steps, size, places, readers)
    sum(1 for _ in islice(batches, WARM_PIPELINES * steps))
    started_s = time.perf_counter()
    return sum(map(len, batches)) / (time.perf_counter() - started_s)


def _step_rate(job: PretrainJob, windows: NDArray[np.float32], places: range, device: torch.device) -> float:
    model, objective = job.build()
    loop = Loop(objective, job.settings.train, ENDLESS, 0, device)
    batch = next(job.batches(model.to(device), [windows], 0, places, device))

    def seconds(count: int) -> float:
        started_s = time.perf_counter()
        [loop.step(batch) for _ in range(count)][-1]["loss"].item()
        taken_s = torch.tensor(time.perf_counter() - started_s, device=device)
        distributed.all_reduce(taken_s, distributed.ReduceOp.MAX)  # all must take as many steps
        return float(taken_s)

    seconds(3)
    count = ceil(3 * TIMED_S / seconds(3))
    return len(windows) * count / seconds(count)
