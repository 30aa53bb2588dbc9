"""Training on examples that fit in memory: balancing, the loop, and the choice of the best epoch."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import torch
from numpy.typing import NDArray
from pydantic import Field

from weeklong.classifiers.base import ClassifierSettings, TrainingData
from weeklong.classifiers.sampling import oversample, set_aside, shuffled_batches, smote
from weeklong.training.loop import Loop
from weeklong.training.objective import Batch, Objective
from weeklong.training.optimiser import TrainSettings

MAX_CHECKS = 100
REPLICATION_POWERS = {"replicate": 1, "soften": 0.5}


class FitSettings(ClassifierSettings):
    """The keys of any classifier that is trained by gradient."""

    balance: Literal["none", "replicate", "soften", "smote"] = "replicate"
    """`soften` replicates a class only up to the geometric mean of its size and the largest."""
    validation_share: float = Field(0.0, ge=0, lt=1)
    """Hold back this share of the training windows, and keep the epoch with the lowest loss on them."""
    train: TrainSettings = TrainSettings(optimiser="sgd", learning_rate=0.01)


@dataclass(frozen=True)
class Examples:
    inputs: Callable[[NDArray[np.intp]], NDArray[np.float32]]
    """Windows in g, or embeddings, at the given indices."""
    labels: NDArray[np.int64]
    targets: Callable[[NDArray[np.intp]], NDArray] | None = None
    """What to learn instead of `labels`: soft labels, or one for each sample."""
    embedded: bool = False
    weights: Callable[[NDArray[np.intp]], NDArray[np.float32]] | None = None
    """Of each target in the loss."""

    def batch(self, chosen: NDArray[np.intp], data: TrainingData) -> Batch:
        inputs, targets = self.inputs(chosen), self.targets(chosen) if self.targets else self.labels[chosen]
        given = (
            {"embeddings": torch.from_numpy(inputs)}
            if self.embedded
            else {"windows": data.normalised(inputs)}
        )
        if self.weights:
            given["weights"] = torch.from_numpy(self.weights(chosen))
        return {
            key: value.to(data.device)
            for key, value in (given | {"labels": torch.from_numpy(targets)}).items()
        }


def fit(
    objective: Objective, examples: Examples, settings: FitSettings, data: TrainingData, repeats: int = 1
) -> None:
    """Train `objective`. An epoch draws each example `repeats` times."""
    rng = np.random.default_rng(data.seed)
    aside = set_aside(examples.labels, settings.validation_share, rng)
    training, indices = examples, np.flatnonzero(~aside)
    if settings.balance in REPLICATION_POWERS:
        indices = indices[oversample(examples.labels[indices], rng, REPLICATION_POWERS[settings.balance])]
    elif settings.balance == "smote":
        values, labels = smote(examples.inputs(indices), examples.labels[indices], data.seed)
        training, indices = (
            Examples(values.__getitem__, labels, embedded=examples.embedded),
            np.arange(len(labels)),
        )

    size, epoch = settings.train.batch_size, len(indices) * repeats
    batches = (
        training.batch(chosen, data) for chosen in shuffled_batches(indices, max(min(size, epoch), 2), rng)
    )
    loop = Loop(objective, settings.train, settings.train.total_steps(epoch), data.seed, data.device)
    if not aside.any():
        loop.run(lambda _: batches)
        return
    held_back = np.array_split(np.flatnonzero(aside), math.ceil(aside.sum() / size))
    between_checks = max(math.ceil(epoch / size), loop.steps // MAX_CHECKS)
    best_loss, best_state = math.inf, copy.deepcopy(objective.state_dict())
    while loop.done < loop.steps:
        loop.run(lambda _: batches, until=loop.done + between_checks)
        loss = loop.mean_loss(examples.batch(chosen, data) for chosen in held_back)
        if loss < best_loss:
            best_loss, best_state = loss, copy.deepcopy(objective.state_dict())
    objective.load_state_dict(best_state)
