"""The order in which labelled windows are trained on."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray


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
