"""Runs a pretraining job under Ray Train, which starts it again from its checkpoint after an accident."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import asdict, dataclass

import ray.train
import ray.train.torch
from ray.exceptions import RayError
from ray.util.queue import Queue

from weeklong.compute.messages import message_queue, waiting_messages
from weeklong.compute.plan import TrainingPlan
from weeklong.compute.session import user_errors
from weeklong.compute.worker_group import RoomNotice, WorkerGroup, has_ended
from weeklong.errors import InputError
from weeklong.pretraining.feed import feed, places_of
from weeklong.pretraining.job import PretrainJob
from weeklong.pretraining.snapshots import Monitor, Scored, Snapshots, validation_config
from weeklong.pretraining.supervisor import CutOff, Started, Supervisor
from weeklong.progress import console
from weeklong.storage import Location
from weeklong.training.checkpoint import Checkpoint
from weeklong.training.loop import Progress
from weeklong.training.objective import Batch

STOP_WAIT_S = 25
"""For the checkpoint of a run that is told to stop. Slurm and Kubernetes kill after 30 s."""


@dataclass(frozen=True)
class _Assignment:
    job: PretrainJob
    plan: TrainingPlan
    checkpoint: Checkpoint
    snapshots: Snapshots | None
    stop_requests: Queue


def readers_for(plan: TrainingPlan) -> int:
    """Return how many tasks cut batches for each worker."""
    return max(plan.threads - 1, 1) if plan.use_gpu else 1


def _work(task: _Assignment) -> None:
    """Train on one worker, from its start to its end. It finds its place in the checkpoint."""
    job, snapshots, context = task.job, task.snapshots, ray.train.get_context()
    task.checkpoint.require_claim()  # a node that joined after the start has not been probed
    ray.train.report({})  # which tells the supervisor that the workers have started
    rank, batch_size = context.get_world_rank(), job.settings.train.batch_size
    places = places_of(rank, context.get_world_size(), batch_size)
    model, objective = job.build()

    def report(progress: Progress) -> None:
        if snapshots and rank == 0:
            snapshots.report(asdict(progress), model)
        else:
            ray.train.report(asdict(progress))

    device = ray.train.torch.get_device()
    model.to(device)

    def batches_from(step: int) -> Iterator[Batch]:
        windows = feed(job.stream, step, job.steps, batch_size, places, readers_for(task.plan))
        return job.batches(model, windows, step, places, device)

    job.loop(objective, device).run(
        batches_from,
        task.checkpoint,
        report,
        job.until,
        should_stop=lambda: not task.stop_requests.empty(),
        report_at=snapshots.kept_at | snapshots.scored_at if snapshots else (),
    )


class _Listener:
    """Takes the run's messages in the driver, and knows from them whether the workers are training."""

    def __init__(
        self, messages: Queue, plan: TrainingPlan, report: Callable[[Progress | Scored], None]
    ) -> None:
        self._messages, self._plan, self._report = messages, plan, report
        self._workers = plan.workers
        self._waiting: RoomNotice | None = RoomNotice(plan)
        self.has_unsaved_steps = False

    def listen(self) -> None:
        for message in waiting_messages(self._messages):
            if isinstance(message, Started):
                if message.workers != self._workers:
                    console.print(f"The cluster has room for {message.workers} of the {self._plan}.")
                self._workers, self._waiting = message.workers, None
            elif isinstance(message, CutOff):
                console.print(f"Training was cut off ({message.cause}). Going on from the last checkpoint.")
                self._waiting, self.has_unsaved_steps = RoomNotice(self._plan), False
            else:
                self._report(message)
                if isinstance(message, Progress):
                    self.has_unsaved_steps = not message.stopped and message.step < message.steps
        if self._waiting:
            self._waiting.tell_if_due()


def train_on_workers(
    job: PretrainJob,
    plan: TrainingPlan,
    checkpoint: Checkpoint,
    scratch: Location,
    report: Callable[[Progress | Scored], None],
    snapshots: Snapshots | None = None,
    monitor: Monitor | None = None,
) -> None:
    """Train until `checkpoint` holds the last step. At Ctrl-C or SIGTERM, the step that is reached is saved."""
    if job.settings.train.batch_size < job.settings.method.least_batch * plan.workers:
        raise InputError(f"pretrain.train.batch_size is too small to share among {plan.workers} workers.")
    with user_errors(), checkpoint.claimed() as own, message_queue() as messages, message_queue() as stop:
        validation = validation_config(monitor, job.card.recipe, messages) if monitor else None
        group = WorkerGroup(plan, scratch, Supervisor(messages), validation)
        listener = _Listener(messages, plan, report)
        with group.running(_work, _Assignment(job, plan, own, snapshots, stop)) as outcome:
            try:
                while not has_ended(outcome):
                    listener.listen()
            except KeyboardInterrupt:
                with suppress(RayError):
                    stop.put(True)
                    _wait_for_checkpoint(outcome, listener)
                raise
            listener.listen()
            outcome.result()


def _wait_for_checkpoint(outcome: "Future[None]", listener: _Listener) -> None:
    """A second Ctrl-C ends the wait."""
    deadline_s = time.monotonic() + STOP_WAIT_S
    while listener.has_unsaved_steps and time.monotonic() < deadline_s and not has_ended(outcome):
        listener.listen()
    listener.listen()
