"""Smoothing by a hidden Markov model: the likeliest path through each stretch, found in bounded memory."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from weeklong.inference.viterbi import extend_paths, log_emissions, log_transitions
from weeklong.prediction.predictor import Steps

MAX_UNDECIDED = 100_000
STEPS_AT_ONCE = 15_000


def smooth(
    parts: Iterable[Steps], counts: list[list[int]], weights: NDArray | float = 1.0
) -> Iterator[Steps]:
    transitions = weights * log_transitions(counts)
    for _, stretch in groupby(parts, key=lambda steps: steps.stretch[0]):
        yield from _viterbi(_gathered(stretch), transitions)


def _gathered(parts: Iterable[Steps]) -> Iterator[Steps]:
    waiting: Steps | None = None
    for steps in parts:
        waiting = waiting + steps if waiting else steps
        if len(waiting) >= STEPS_AT_ONCE:
            yield waiting
            waiting = None
    if waiting:
        yield waiting


def _viterbi(parts: Iterable[Steps], transitions: NDArray[np.float64]) -> Iterator[Steps]:
    """Steps are passed on once the best paths to all present states agree about them."""
    waiting: Steps | None = None
    came_from, best = np.zeros((0, len(transitions)), np.intp), np.zeros(len(transitions))
    for number, steps in enumerate(parts):
        emissions = log_emissions(steps.probabilities)
        assert emissions.shape[1] == len(best) == transitions.shape[1]
        came_from = np.vstack([came_from, np.zeros(emissions.shape, np.intp)])
        paths = np.empty_like(came_from)
        agreed = extend_paths(emissions, transitions, not number, best, came_from, paths)
        joined = replace(waiting + steps if waiting else steps, activity=paths[:, best.argmax()])
        if decided := max(agreed, len(joined) - MAX_UNDECIDED):
            yield joined[:decided]
        waiting, came_from = joined[decided:], came_from[decided:]
    if waiting:
        yield waiting
