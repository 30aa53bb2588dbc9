"""Smoothing by a hidden Markov model: the likeliest path through each stretch, found in bounded memory."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from weeklong.prediction.steps import Steps

LEAST_PROBABILITY = 1e-4
"""Keeps one overconfident window from outvoting its neighbours."""
MAX_UNDECIDED = 100_000


def log_transitions(counts: list[list[int]]) -> NDArray[np.float64]:
    """One more count is spread over each row, so that a change that was never seen stays possible."""
    padded = np.array(counts) + 1 / len(counts)
    return np.log(padded / padded.sum(1, keepdims=True))


def smooth(parts: Iterable[Steps], counts: list[list[int]]) -> Iterator[Steps]:
    for _, stretch in groupby(parts, key=lambda steps: steps.stretch[0]):
        yield from _viterbi(stretch, log_transitions(counts))


def _viterbi(parts: Iterable[Steps], transitions: NDArray[np.float64]) -> Iterator[Steps]:
    """Steps are passed on once the best paths to all present states agree about them."""
    states = np.arange(len(transitions))
    waiting: Steps | None = None
    came_from: list[NDArray[np.intp]] = []
    best: NDArray[np.float64] | None = None
    for steps in parts:
        for emission in np.log(np.maximum(steps.probabilities, LEAST_PROBABILITY)):
            arrivals = np.zeros_like(transitions) if best is None else best[:, None] + transitions
            came_from.append(arrivals.argmax(0))
            best = arrivals[came_from[-1], states] + emission
        assert best is not None
        best -= best.max()
        paths = _trace(came_from, states)
        joined = replace(waiting + steps if waiting else steps, activity=paths[:, best.argmax()])
        decided = max(int((paths == paths[:, :1]).all(1).sum()), len(joined) - MAX_UNDECIDED)
        if decided:
            yield joined[:decided]
        waiting, came_from = joined[decided:], came_from[decided:]
    if waiting:
        yield waiting


def _trace(came_from: list[NDArray[np.intp]], states: NDArray[np.intp]) -> NDArray[np.intp]:
    """(step, last state): the best path to each state."""
    paths = np.empty((len(came_from), len(states)), np.intp)
    for step in reversed(range(len(came_from))):
        paths[step], states = states, came_from[step][states]
    return paths
