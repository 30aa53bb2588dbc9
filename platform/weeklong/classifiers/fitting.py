"""Training on examples that fit in memory: balancing, the loop, and the choice of the best epoch."""

import copy
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import torch
from numpy.typing import NDArray
from pydantic import Field

from weeklong.classifiers.base import ClassifierSettings, TrainingData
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


def oversample(labels: NDArray[np.int64], rng: np.random.Generator, power: float = 1) -> NDArray[np.intp]:
    """Indices in which each class is repeated by the given power of its shortfall from the largest."""
    members = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    largest = max(map(len, members))
    return np.concatenate(
        [np.resize(rng.permutation(own), round(len(own) * (largest / len(own)) ** power)) for own in members]
    )


def shuffled_batches(
    indices: NDArray[np.intp], size: int, rng: np.random.Generator
) -> Iterator[NDArray[np.intp]]:
    """Full batches without end, from one shuffled epoch after another."""
    waiting = indices[:0]
    while True:
        while len(waiting) < size:
            waiting = np.concatenate([waiting, rng.permutation(indices)])
        yield waiting[:size]
        waiting = waiting[size:]


def smote(
    values: NDArray[np.float32], labels: NDArray[np.int64], seed: int
) -> tuple[NDArray[np.float32], NDArray[np.int64]]:
    """Fill each class up to the largest with blends of near neighbours. A class of one can only be repeated."""
    from imblearn.over_sampling import SMOTE  # slow to import, and rarely needed

    sizes = np.bincount(labels)
    if np.count_nonzero(sizes) < 2:
        return values, labels
    indices = np.concatenate([np.arange(len(labels)), np.flatnonzero(sizes[labels] == 1)])
    neighbours = int(np.clip(sizes[sizes > 0].min() - 1, 1, 5))
    flat, labels = SMOTE(k_neighbors=neighbours, random_state=seed).fit_resample(
        values[indices].reshape(len(indices), -1), labels[indices]
    )
    return flat.reshape(-1, *values.shape[1:]), labels


def set_aside(labels: NDArray[np.int64], share: float, rng: np.random.Generator) -> NDArray[np.bool_]:
    """Marks `share` of each class, rounded down, so that a class of a few windows keeps them all."""
    aside = np.zeros(len(labels), bool)
    for label in np.unique(labels):
        members = rng.permutation(np.flatnonzero(labels == label))
        aside[members[: int(share * len(members))]] = True
    return aside
