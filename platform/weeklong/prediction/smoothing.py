"""Smoothing by a hidden Markov model: the likeliest path through each stretch, found in bounded memory."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from weeklong.kernels import kernel
from weeklong.prediction.steps import Steps

LEAST_PROBABILITY = 1e-4
"""Keeps one overconfident window from outvoting its neighbours."""
MAX_UNDECIDED = 100_000
STEPS_AT_ONCE = 15_000


def log_transitions(counts: list[list[int]]) -> NDArray[np.float64]:
    """One more count is spread over each row, so that a change that was never seen stays possible."""
    padded = np.array(counts) + 1 / len(counts)
    return np.log(padded / padded.sum(1, keepdims=True))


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
        emissions = np.log(np.maximum(steps.probabilities, LEAST_PROBABILITY), dtype=float, order="C")
        assert emissions.shape[1] == len(best) == transitions.shape[1]
        came_from = np.vstack([came_from, np.zeros(emissions.shape, np.intp)])
        paths = np.empty_like(came_from)
        agreed = _extend(emissions, transitions, not number, best, came_from, paths)
        joined = replace(waiting + steps if waiting else steps, activity=paths[:, best.argmax()])
        if decided := max(agreed, len(joined) - MAX_UNDECIDED):
            yield joined[:decided]
        waiting, came_from = joined[decided:], came_from[decided:]
    if waiting:
        yield waiting


@kernel
def _extend(
    emissions: NDArray,
    transitions: NDArray,
    is_first: bool,
    best: NDArray,
    came_from: NDArray,
    paths: NDArray,
) -> int:
    """Bring the scores `best` and the last rows of `came_from` through these steps.

    `paths` becomes (step, last state), the best path to each state. Gives how many steps they all share.
    """
    states, earlier, scores = len(best), len(came_from) - len(emissions), np.empty(len(best))
    for step in range(len(emissions)):
        for state in range(states):
            top, source = best[0] + transitions[0, state], 0
            for other in range(1, states):
                if best[other] + transitions[other, state] > top:
                    top, source = best[other] + transitions[other, state], other
            scores[state] = emissions[step, state] + (0.0 if is_first and step == 0 else top)
            came_from[earlier + step, state] = source
        for state in range(states):
            best[state] = scores[state] - scores[0]
    agreed = 0
    for step in range(len(paths) - 1, -1, -1):
        same = True
        for state in range(states):
            last = step == len(paths) - 1
            paths[step, state] = state if last else came_from[step + 1, paths[step + 1, state]]
            same = same and paths[step, state] == paths[step, 0]
        agreed += same
    return agreed
