"""Smoothing by a hidden Markov model: the likeliest path through each stretch, found in bounded memory."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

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
    came_from = np.zeros((0, len(transitions)), np.intp)
    best: NDArray[np.float64] | None = None
    for steps in parts:
        emissions = np.log(np.maximum(steps.probabilities, LEAST_PROBABILITY), dtype=float)
        if best is None:
            came_from, best, emissions = np.zeros((1, len(transitions)), np.intp), emissions[0], emissions[1:]
        pointers, best = _forward(best, emissions, transitions)
        came_from = np.vstack([came_from, pointers])
        paths = _trace(came_from)
        joined = replace(waiting + steps if waiting else steps, activity=paths[:, best.argmax()])
        decided = max(int((paths == paths[:, :1]).all(1).sum()), len(joined) - MAX_UNDECIDED)
        if decided:
            yield joined[:decided]
        waiting, came_from = joined[decided:], came_from[decided:]
    if waiting:
        yield waiting


def _forward(
    best: NDArray[np.float64], emissions: NDArray[np.float64], transitions: NDArray[np.float64]
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """For each step and state, the best state before it; and the last step's scores.

    A loop over single steps would take longer than the network. So blocks of steps run side by side from a
    guess, and again from where the block before ended until that no longer changes. It soon does not, as a few
    clear steps make a path forget where it began.
    """
    size, states = max(math.isqrt(len(emissions)), 1), len(best)
    count = len(emissions) // size
    blocks = emissions[: count * size].reshape(count, size, states).transpose(1, 2, 0)
    starts, arrived = np.tile(best[:, None], count + 1), np.empty((size, states, count))
    todo = np.arange(count)
    while len(todo):
        scores, own = starts[:, todo], blocks[..., todo]
        for step in range(size):
            arrived[step][:, todo] = scores
            scores = (scores[:, None] + transitions[..., None]).max(0) + own[step]
        scores -= scores.max(0)
        changed = np.abs(scores - starts[:, todo + 1]).max(0) > 1e-9
        starts[:, todo + 1] = scores
        todo = todo[changed & (todo + 1 < count)] + 1
    before, best = [arrived.transpose(2, 0, 1).reshape(-1, states)], starts[:, -1]
    for emission in emissions[count * size :]:
        before.append(best[None])
        best = (best[:, None] + transitions).max(0) + emission
    return (np.vstack(before)[:, None] + transitions.T).argmax(2), best


def _trace(came_from: NDArray[np.intp]) -> NDArray[np.intp]:
    """(step, last state): the best path to each state. Each round doubles the steps that a pointer spans."""
    paths = np.vstack([came_from[1:], np.arange(came_from.shape[1])])
    open_steps, span = np.arange(len(paths)), 1
    # Where all states come from the same one, later steps make no difference.
    while len(
        open_steps := open_steps[(open_steps + span < len(paths)) & (np.ptp(paths[open_steps], axis=1) > 0)]
    ):
        paths[open_steps] = np.take_along_axis(paths[open_steps], paths[open_steps + span], 1)
        span *= 2
    return paths
