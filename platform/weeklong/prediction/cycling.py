"""Cycling must have a pedal's rhythm, and last. What does not is given the model's next best activity."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from weeklong.measures.activities import activity_of
from weeklong.prediction.predictor import Steps

LONGEST_STOP_NS = 60 * 10**9
"""A ride goes on through a stop of this length, as at traffic lights."""
SHORTEST_RIDE_S = 30
LEAST_RHYTHM, LEAST_RHYTHMIC_SHARE = 0.25, 0.2
"""A cyclist also coasts."""


def with_cycling_checked(
    parts: Iterable[Steps], labels: Sequence[str], rhythm_of: Callable[[Steps], NDArray[np.float32]]
) -> Iterator[Steps]:
    """A ride that may still go on is held back until it has ended."""
    is_cycling = np.array([activity_of(label) == "cycling" for label in labels])
    if is_cycling.all() or not is_cycling.any():
        yield from parts
        return
    for _, stretch in groupby(parts, key=lambda steps: steps.stretch[0]):
        waiting, first_ns = None, None
        for part in stretch:
            steps = waiting + part if waiting else part
            first_ns = int(steps.start_ns[0]) if first_ns is None else first_ns
            rides = _rides(steps, is_cycling)
            is_open = rides and steps.end_ns[-1] - steps.end_ns[rides[-1][-1]] <= LONGEST_STOP_NS
            done = int(rides[-1][0]) if is_open else len(steps)
            if done:
                yield _checked(steps[:done], is_cycling, rhythm_of, [first_ns])
            waiting = steps[done:]
        if waiting and first_ns is not None:
            yield _checked(waiting, is_cycling, rhythm_of, [first_ns, int(waiting.end_ns[-1])])


def _rides(steps: Steps, is_cycling: NDArray[np.bool_]) -> list[NDArray[np.intp]]:
    """Return the steps of cycling in each ride."""
    own = np.flatnonzero(is_cycling[steps.activity])
    stops = np.flatnonzero(steps.start_ns[own[1:]] - steps.end_ns[own[:-1]] > LONGEST_STOP_NS)
    return np.split(own, stops + 1) if len(own) else []


def _checked(
    steps: Steps,
    is_cycling: NDArray[np.bool_],
    rhythm_of: Callable[[Steps], NDArray[np.float32]],
    gaps_ns: list[int],
) -> Steps:
    """A ride that touches a gap in the recording may have been longer."""
    activity, rides = steps.activity.copy(), _rides(steps, is_cycling)
    rhythm = rhythm_of(steps) if rides else np.zeros(0)
    for ride in rides:
        is_cut = steps.start_ns[ride[0]] in gaps_ns or steps.end_ns[ride[-1]] in gaps_ns
        lasts = is_cut or (steps.end_ns[ride] - steps.start_ns[ride]).sum() >= SHORTEST_RIDE_S * 10**9
        if not lasts or np.mean(rhythm[ride] < LEAST_RHYTHM) > 1 - LEAST_RHYTHMIC_SHARE:
            activity[ride] = np.where(is_cycling, -1, steps.probabilities[ride]).argmax(axis=1)
    return replace(steps, activity=activity)
