"""Runs a pretraining job under Ray Train, and starts it again from its checkpoint after an accident."""

import os
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import partial
from threading import Event
from typing import Any
from unittest.mock import patch

import ray
import ray.train
import ray.train.torch
import torch
from ray.exceptions import RayError
from ray.train.v2.api.config import FailureConfig

from weeklong.compute.gpus import require_gpus
from weeklong.compute.mailbox import relay, stop_event
from weeklong.compute.plan import TrainingPlan
from weeklong.compute.ray_internals import (
    fit_interruptibly,
    found_no_room,
    keep_bookkeeping_here,
    without_idle_cleaner,
)
from weeklong.compute.session import log_failure, log_file, user_errors
from weeklong.compute.torch_backend import torch_config
from weeklong.compute.waiting import wait_for_room
from weeklong.errors import InputError, WeeklongError
from weeklong.pretraining.failures import may_pass
from weeklong.pretraining.feed import feed, places_of
from weeklong.pretraining.job import PretrainJob
from weeklong.progress import console
from weeklong.storage import Location
from weeklong.training.checkpoint import Checkpoint
from weeklong.training.loop import Progress

PAUSES_S = (0, 5, 30, 120, 300)
"""Before each new try. A new checkpoint starts the series afresh; one more failure after it ends the run."""


_TRAIN_ENVIRONMENT = {
    "RAY_TRAIN_ENABLE_PREEMPTION_WATCHER": "0",  # one more process to start, whose news nothing here reads
    "RAY_TRAIN_HEALTH_CHECK_INTERVAL_S": "0.5",  # also how soon the end of a run is noticed
}
STOP_WAIT_S = 25
"""For the checkpoint of a run that is told to stop. Slurm and Kubernetes kill after 30 s."""


@dataclass(frozen=True)
class _Assignment:
    job: PretrainJob
    plan: TrainingPlan
    checkpoint: Checkpoint
    mailbox: Any


def readers_for(plan: TrainingPlan) -> int:
    """The tasks that cut batches for each worker."""
    return max(plan.threads - 1, 1) if plan.use_gpu else 1


def _work(task: _Assignment) -> None:
    """Each worker's whole life. It finds its place in the checkpoint."""
    job, plan = task.job, task.plan
    task.checkpoint.require_claim()  # a node that joined after the start has not been probed
    rank = ray.train.get_context().get_world_rank()
    batch_size = job.settings.train.batch_size
    places = places_of(rank, plan.workers, batch_size)
    job.train(
        ray.train.torch.get_device(),
        task.checkpoint,
        lambda progress: ray.get(task.mailbox.post.remote(asdict(progress))),
        lambda step: feed(job.stream, step, job.steps, batch_size, places, readers_for(plan)),
        stop_event(task.mailbox) if rank == 0 else None,  # the first worker alone writes the checkpoint
    )


def scaling_config(plan: TrainingPlan) -> ray.train.ScalingConfig:
    return ray.train.ScalingConfig(
        num_workers=plan.workers, use_gpu=plan.use_gpu, resources_per_worker=plan.resources
    )


def train_on_workers(
    job: PretrainJob,
    plan: TrainingPlan,
    checkpoint: Checkpoint,
    scratch: Location,
    report: Callable[[Progress], None],
    replan: Callable[[], TrainingPlan] | None = None,
) -> None:
    """Train until `checkpoint` holds the last step. `report` is called in a thread of this process.

    `replan` gives the plan for the cluster as it is now, should there be no room for `plan`.
    """
    failures, training, saved = 0, False, Event()

    def count_and_report(posted: dict[str, Any]) -> None:
        nonlocal failures, training
        progress = Progress(**posted)
        failures = 0 if progress.saved else failures
        report(progress)
        training = progress.step < (job.until or progress.steps)
        if progress.stopped or not training:
            saved.set()

    def save_before_ending(mailbox: Any) -> None:
        """At Ctrl-C or SIGTERM. A second Ctrl-C ends the wait."""
        if training:
            with suppress(RayError):
                ray.get(mailbox.ask_to_stop.remote(), timeout=STOP_WAIT_S)
                saved.wait(STOP_WAIT_S)

    keep_bookkeeping_here()
    with user_errors():
        while True:
            earlier, plan = plan, wait_for_room(plan, replan)
            if plan.workers != earlier.workers:
                console.print(f"The cluster has changed: going on with {plan}.")
            if job.settings.train.batch_size < 2 * plan.workers:
                raise InputError(
                    f"pretrain.train.batch_size is too small to share among {plan.workers} workers."
                )
            try:
                require_gpus(plan.workers * plan.use_gpu)
                with checkpoint.claimed() as own, relay(count_and_report) as mailbox:
                    assignment = _Assignment(job, plan, own, mailbox)
                    return run_group(_work, assignment, plan, scratch, partial(save_before_ending, mailbox))
            except Exception as error:
                training = False
                if found_no_room(error):
                    continue  # another job took the room
                if not may_pass(error):
                    raise
                cause = log_failure(error)
                if failures == len(PAUSES_S):
                    raise WeeklongError(
                        f"Training failed {failures + 1} times without reaching a new checkpoint, last with "
                        f"{cause}\nMend that, then run the same command to go on. The log is {log_file()}"
                    ) from error
                console.print(
                    f"Training was cut off ({cause.splitlines()[0][:200]}). Going on from the last checkpoint."
                )
                time.sleep(PAUSES_S[failures])
                failures += 1


def run_group(
    work: Callable[[Any], None],
    assignment: Any,
    plan: TrainingPlan,
    scratch: Location,
    before_ending: Callable[[], None] = lambda: None,
) -> None:
    """Have each worker of one torch.distributed group do `work(assignment)`.

    If this process is told to stop, `before_ending` is called while the workers still live.
    """

    def live(config: dict[str, Any]) -> None:
        torch.set_num_threads(plan.threads)
        work(ray.get(config["assignment"]))

    name = uuid.uuid4().hex[:12]
    trainer = ray.train.torch.TorchTrainer(
        live,
        train_loop_config={"assignment": ray.put(assignment)},
        torch_config=torch_config(plan),
        scaling_config=scaling_config(plan),
        run_config=ray.train.RunConfig(
            name=name,
            storage_path=scratch.path,
            storage_filesystem=scratch.filesystem,
            # Ray Train would count failures over the whole run, whatever their cause, and could not change the plan.
            failure_config=FailureConfig(
                max_failures=0, controller_failure_limit=0, max_preemption_failures=0
            ),
        ),
    )
    try:
        with without_idle_cleaner(), patch.dict(os.environ, _TRAIN_ENVIRONMENT | os.environ):
            fit_interruptibly(trainer, before_ending)
    finally:
        with suppress(OSError):
            (scratch / name).remove_folder()
