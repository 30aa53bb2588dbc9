"""Runs one function on each worker of a Ray Train group."""

import os
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any
from unittest.mock import patch

import ray
import torch
from ray.train.v2.api.callback import UserCallback
from ray.train.v2.api.config import CheckpointConfig, FailureConfig, RunConfig, ScalingConfig
from ray.train.v2.api.validation_config import ValidationConfig
from ray.train.v2.torch.torch_trainer import TorchTrainer

from weeklong.compute.gpus import require_gpus, require_own_gpu
from weeklong.compute.plan import TrainingPlan
from weeklong.compute.ray_internals import keep_bookkeeping_here, without_idle_cleaner
from weeklong.compute.torch_backend import torch_config
from weeklong.progress import console
from weeklong.storage import Location

TRAIN_ENVIRONMENT = {
    "RAY_TRAIN_ENABLE_PREEMPTION_WATCHER": "0",  # one more process to start, whose news nothing here reads
    "RAY_TRAIN_HEALTH_CHECK_INTERVAL_S": "0.25",  # Ray takes one report from each worker in this time
}
USUAL_START_S = 60
REMIND_EVERY_S = 600


def scaling_config(plan: TrainingPlan) -> ScalingConfig:
    """Given a range, Ray Train goes on with the workers that it can get, and adds the others when they come."""
    return ScalingConfig(
        num_workers=plan.workers if plan.fewest == plan.workers else (plan.fewest, plan.workers),
        use_gpu=plan.use_gpu,
        resources_per_worker=plan.resources,
    )


@dataclass(frozen=True)
class WorkerGroup:
    plan: TrainingPlan
    scratch: Location
    """For Ray Train's own files, which are removed afterwards."""
    supervisor: UserCallback | None = None
    """Ends the run by raising an error. With one, Ray Train starts the workers again after any other failure."""
    validation: ValidationConfig | None = None

    @contextmanager
    def running(self, work: Callable[[Any], None], assignment: Any) -> Iterator["Future[None]"]:
        """Start `work(assignment)` on each worker, and yield the outcome of the whole run.

        Ray Train runs in a thread. In the main one it would take over Ctrl-C, and end the workers before they save.
        """
        keep_bookkeeping_here()
        if self.plan.use_gpu:
            require_gpus(min(self.plan.workers, int(ray.available_resources().get("GPU", 0))))
        name, outcome = uuid.uuid4().hex[:12], Future[None]()
        trainer = self._trainer(name, work, assignment)

        def fit() -> None:
            try:
                trainer.fit()
            except BaseException as error:
                outcome.set_exception(error)
            else:
                outcome.set_result(None)

        try:
            with without_idle_cleaner(), patch.dict(os.environ, TRAIN_ENVIRONMENT | os.environ):
                threading.Thread(target=fit, daemon=True).start()
                yield outcome
        finally:
            with suppress(OSError):
                (self.scratch / name).remove_folder()

    def _trainer(self, name: str, work: Callable[[Any], None], assignment: Any) -> Any:
        threads = self.plan.threads

        def on_worker(config: dict[str, Any]) -> None:
            require_own_gpu()
            torch.set_num_threads(threads)
            work(ray.get(config["assignment"]))

        return TorchTrainer(
            on_worker,
            train_loop_config={"assignment": ray.put(assignment)},
            torch_config=torch_config(self.plan),
            scaling_config=scaling_config(self.plan),
            validation_config=self.validation,
            run_config=RunConfig(
                name=name,
                storage_path=self.scratch.path,
                storage_filesystem=self.scratch.filesystem,
                callbacks=[self.supervisor] if self.supervisor else [],
                checkpoint_config=CheckpointConfig(num_to_keep=1),
                # Ray counts a wait for room as a failure of the controller, so those have no limit.
                failure_config=FailureConfig(
                    max_failures=-1 if self.supervisor else 0, controller_failure_limit=-1
                ),
            ),
        )


class RoomNotice:
    """Tells the user why the workers have not started. Ray Train waits for room, but says so only in its log."""

    def __init__(self, plan: TrainingPlan) -> None:
        self._plan, self._since_s, self._told_s = plan, time.monotonic(), -float("inf")

    def tell_if_due(self) -> None:
        plan, now_s, total = self._plan, time.monotonic(), ray.cluster_resources()
        too_small = any(total.get(key, 0) < plan.fewest * each for key, each in plan.resources.items())
        if (too_small or now_s - self._since_s > USUAL_START_S) and now_s - self._told_s > REMIND_EVERY_S:
            self._told_s = now_s
            console.print(
                f"Waiting for room for {plan}: other jobs hold the cluster, or nodes are missing. "
                "Training starts by itself when there is room."
            )


def has_ended(outcome: "Future[None]", within_s: float = 0.2) -> bool:
    return bool(wait([outcome], within_s).done)
