from itertools import product

import numpy as np
import pytest

from weeklong.prediction.predictor import Steps
from weeklong.prediction.smoothing import log_transitions, smooth

STICKY = [[20, 1, 0], [2, 30, 1], [1, 1, 10]]


def steps(probabilities, stretch=0):
    places = np.arange(len(probabilities))
    return Steps(
        0 * places + stretch, places, places + 1, places, places >= 0, probabilities, probabilities.argmax(1)
    )


def path(parts):
    return np.concatenate([part.activity for part in smooth(parts, STICKY)]).tolist()


@pytest.fixture(autouse=True)
def each_part_as_it_comes(monkeypatch):
    monkeypatch.setattr("weeklong.prediction.smoothing.STEPS_AT_ONCE", 1)


@pytest.mark.parametrize("concentration", [0.3, 3000])  # clear steps, and ones that never make the paths meet
def test_the_kernel_gives_the_path_of_the_plain_loop(concentration):
    whole = steps(np.random.default_rng(1).dirichlet([concentration] * 3, 1234).clip(1e-3))
    best, pointers = np.log(whole.probabilities[0]), []
    for emission in np.log(whole.probabilities[1:]):
        arrivals = best[:, None] + log_transitions(STICKY)
        best, pointers = arrivals.max(0) + emission, [arrivals.argmax(0), *pointers]
    expected = [best.argmax()]
    for pointer in pointers:
        expected.append(pointer[expected[-1]])
    assert path([whole]) == path([whole[:500], whole[500:]]) == expected[::-1]


def test_the_path_is_the_likeliest_of_all_however_the_steps_are_cut():
    transitions = log_transitions(STICKY)
    for seed in range(5):
        whole = steps(np.random.default_rng(seed).dirichlet([0.5] * 3, 7).clip(1e-3))

        def likelihood(states, whole=whole):
            return (
                np.log(whole.probabilities[range(7), states]).sum()
                + transitions[states[:-1], states[1:]].sum()
            )

        expected = list(max(product(range(3), repeat=7), key=likelihood))
        assert path([whole]) == path([whole[:1], whole[1:4], whole[4:]]) == expected


def test_a_long_stretch_is_passed_on_as_it_goes():
    whole = steps(np.random.default_rng(0).dirichlet([0.5] * 3, 3000))
    parts = [whole[first : first + 100] for first in range(0, 3000, 100)]
    assert path(parts) == path([whole]) and max(map(len, smooth(parts, STICKY))) < 200


def test_nothing_is_smoothed_across_a_gap():
    sure, doubtful = np.tile([0.98, 0.01, 0.01], (5, 1)), np.array([[0.3, 0.6, 0.1]])
    assert path([steps(sure), steps(doubtful)]) == [0] * 6
    assert path([steps(sure), steps(doubtful, stretch=1)]) == [0] * 5 + [1]
