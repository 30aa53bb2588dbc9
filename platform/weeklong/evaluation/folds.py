"""Runs the folds of an experiment as parallel Ray tasks, and keeps each as it finishes."""

import hashlib
import json
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import ray
import torch
from numpy.typing import NDArray
from ray.util.queue import Queue

from weeklong.classifiers.base import apply_in_batches
from weeklong.compute.gpus import require_own_gpu
from weeklong.compute.messages import message_queue, send, waiting_messages
from weeklong.compute.plan import TaskPlan, plan_tasks
from weeklong.errors import WeeklongError
from weeklong.evaluation.experiment import Experiment
from weeklong.evaluation.predictions import predict
from weeklong.evaluation.splits import Fold
from weeklong.evaluation.tsne import tsne_points
from weeklong.inference.model import Model
from weeklong.progress import TELL_EVERY_S, begin_stage, listening_to_stages
from weeklong.shards.windows import Windows
from weeklong.storage import Location
from weeklong.training.hardware import best_device

SAMPLES_AN_EMBEDDING_TASK = 2**20


def predict_fold(
    experiment: Experiment, windows: Windows, fold: Fold, mapped: Sequence[str] = ()
) -> pa.Table:
    """Return the fold's rows of `predictions.parquet`.

    Their metadata has a t-SNE map of the `mapped` subjects, when the work began and ended, and what is wrong with a
    student that has drifted.
    """
    device, started_s = best_device(), time.time()
    (model, drift), test = (
        experiment.fit_and_check(windows, fold.test, device),
        windows.of_subjects(fold.test),
    )
    begin_stage("predicting")
    rows = predict(model, test, device, experiment.scores_as_card)
    rows = rows.add_column(1, "fold", [np.full(len(rows), fold.number, np.int32)])
    rows = rows.append_column("seed", [np.full(len(rows), experiment.seed)])
    metadata = {
        "tsne": json.dumps(tsne_points(model, windows.of_subjects(mapped), device) if mapped else None),
        "times_ms": json.dumps([int(1000 * started_s), int(1000 * time.time())]),
        "drift": drift.fault if drift else "",
    }
    return rows.replace_schema_metadata(metadata)


def _refit(experiment: Experiment, windows: Windows) -> Model:
    model, drift = experiment.fit_and_check(windows, (), best_device())
    if drift and drift.fault:
        raise WeeklongError(
            f"The student of all subjects has drifted from its teacher: {drift.fault}. Leave out --register."
        )
    return model.cpu()


def _fit_shared_part(experiment: Experiment) -> None:
    experiment.fit_shared_part(best_device())


def _tell(messages: Queue, name: str, stage: str) -> None:
    send(messages, (name, stage))


def _embed(model: Model, windows: Windows, part: slice) -> NDArray[np.float32]:
    device = best_device()
    return apply_in_batches(model.to(device).embed, windows.take(part), device)


def _work(threads: int, tell: Callable[[str], Any], function: Callable[..., Any], *arguments: Any) -> Any:
    require_own_gpu()
    torch.set_num_threads(threads)
    with listening_to_stages(tell):
        return function(*arguments)


_cpu_task = ray.remote(_work)
_gpu_task = ray.remote(max_calls=1)(_work)
"""A worker that Ray used again would hold on to its GPU's memory, and `options` cannot prevent that."""


def submit(plan: TaskPlan, tell: Callable[[str], Any], function: Callable[..., Any], *arguments: Any) -> Any:
    task: Any = _gpu_task if plan.gpus else _cpu_task
    return task.options(num_cpus=plan.cpus, num_gpus=plan.gpus).remote(
        plan.threads, tell, function, *arguments
    )


def embed_once(experiment: Experiment, windows: Windows) -> Windows:
    """Add the embeddings, where every fold would compute the same ones."""
    encoder = experiment.fixed_encoder()
    if encoder is None:
        return windows
    size = max(SAMPLES_AN_EMBEDDING_TASK // windows.window_samples, 1)
    parts = [slice(first, first + size) for first in range(0, len(windows), size)]
    plan, model, shared = plan_tasks(len(parts)), ray.put(encoder), ray.put(windows)
    if plan.gpus:  # each task starts a process, which takes longer than a GPU needs for all
        parts = [slice(None)]
    embeddings = ray.get([submit(plan, str, _embed, model, shared, part) for part in parts])
    return replace(windows, embeddings=np.concatenate(embeddings))


class FoldRunner:
    """Iterate to get (seed, fold, predictions) as they come; `refitted` then has the model of all subjects."""

    def __init__(
        self,
        experiments: Sequence[Experiment],
        windows: Windows,
        folds: Sequence[Fold],
        folder: Location,
        refit: bool,
    ) -> None:
        """`experiments` differ in their seed, and in nothing but what it decides."""
        self._experiments, self._windows, self._refit = (
            {experiment.seed: experiment for experiment in experiments},
            windows,
            refit,
        )
        self._folds = folds
        self._files = {
            (seed, fold): folder
            / f"{key}-{hashlib.sha256(repr([fold, len(folds)]).encode()).hexdigest()[:8]}.parquet"
            for seed, key in ((experiment.seed, experiment.key) for experiment in experiments)
            for fold in folds
        }
        self._missing = [job for job, file in self._files.items() if not file.exists()]
        self.kept = len(self._files) - len(self._missing)
        self.refitted: Model | None = None
        self.show: Callable[[str], None] = lambda _: None
        """Is given a line for each running fold, with its stage and progress, every few seconds."""

    def __iter__(self) -> Iterator[tuple[int, Fold, pa.Table]]:
        for job, file in self._files.items():
            if job not in self._missing:
                yield *job, pq.read_table(file.open())
        if not (self._missing or self._refit):
            return
        first = min(self._experiments)
        experiments = {seed: ray.put(experiment) for seed, experiment in self._experiments.items()}
        encoders = {experiment.model: experiment for experiment in self._experiments.values()}
        shared = {
            model: ray.put(embed_once(experiment, self._windows)) for model, experiment in encoders.items()
        }
        windows = {seed: shared[experiment.model] for seed, experiment in self._experiments.items()}
        if self._experiments[first].has_shared_part:
            shared_parts = {f"seed {seed}": (_fit_shared_part, one) for seed, one in experiments.items()}
            list(self._run(shared_parts))
        jobs = {
            f"fold {fold.number}{f' of seed {seed}' if len(experiments) > 1 else ''}": (seed, fold)
            for seed, fold in self._missing
        }
        calls: dict[str, tuple[Any, ...]] = {
            name: (
                predict_fold,
                experiments[seed],
                windows[seed],
                fold,
                self._mapped(fold) if seed == first else (),
            )
            for name, (seed, fold) in jobs.items()
        }
        if self._refit:
            calls["the model of all subjects"] = _refit, experiments[first], windows[first]
        for name, result in self._run(calls):
            yield from self._keep(jobs.get(name), result)

    def _mapped(self, fold: Fold) -> list[str]:
        """Return the subjects on this fold's map. Only embeddings from the same encoder can share a map."""
        experiment = self._experiments[min(self._experiments)]
        if experiment.trains and experiment.fixed_encoder() is None:
            return list(fold.test)
        return [] if fold.number else [subject for own in self._folds for subject in own.test]

    def _run(self, calls: Mapping[str, tuple[Any, ...]]) -> Iterator[tuple[str, Any]]:
        """Run each function with its arguments as a task, and yield its name and result as it finishes."""
        plan, told = plan_tasks(len(calls)), dict[str, str]()
        with message_queue() as messages:
            pending = {
                submit(plan, partial(_tell, messages, name), *call): name for name, call in calls.items()
            }
            try:
                while pending:
                    for ready in ray.wait(list(pending), timeout=TELL_EVERY_S)[0]:
                        yield pending.pop(ready), ray.get(ready)
                    told.update(waiting_messages(messages))
                    self.show("\n".join(f"{name}: {told[name]}" for name in pending.values() if name in told))
            finally:
                for unfinished in pending:
                    ray.cancel(unfinished, force=True)

    def _keep(self, job: tuple[int, Fold] | None, result: Any) -> Iterator[tuple[int, Fold, pa.Table]]:
        if job is None:
            self.refitted = result
            return
        with self._files[job].create() as stream:
            pq.write_table(result, stream)
        yield *job, result
