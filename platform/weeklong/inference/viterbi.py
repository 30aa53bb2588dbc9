"""The likeliest path through a hidden Markov model, whose states are a classifier's activities."""

import numpy as np
from numpy.typing import NDArray

from weeklong.runtime.kernels import kernel

LEAST_PROBABILITY = 1e-4
"""Keeps one overconfident window from outvoting its neighbours."""


def log_transitions(counts: list[list[int]]) -> NDArray[np.float64]:
    """One more count is spread over each row, so that a change that was never seen stays possible."""
    padded = np.array(counts) + 1 / len(counts)
    return np.log(padded / padded.sum(1, keepdims=True))


def log_emissions(probabilities: NDArray) -> NDArray[np.float64]:
    return np.log(np.maximum(probabilities, LEAST_PROBABILITY), dtype=float, order="C")


def best_path(probabilities: NDArray, transitions: NDArray[np.float64]) -> NDArray[np.intp]:
    """Return the activity of each step of one whole stretch, from its probabilities (step, class)."""
    assert probabilities.shape[1] == len(transitions) == transitions.shape[1]
    best, (came_from, paths) = np.zeros(len(transitions)), np.zeros((2, *probabilities.shape), np.intp)
    extend_paths(log_emissions(probabilities), transitions, True, best, came_from, paths)
    return paths[:, best.argmax()]


@kernel
def extend_paths(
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
