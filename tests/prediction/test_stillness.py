import numpy as np
import pytest

from weeklong.inference.builtin import FOLDER
from weeklong.inference.numpy_model import NumpyModel
from weeklong.prediction.stillness import skipping_stillness

NETWORK = NumpyModel.load(FOLDER / "activity-1").network


def seated(seconds=400):
    samples = np.array([[-1], [0], [0], [0], [0], [1]]) + np.random.default_rng(0).normal(
        0, 0.005, (6, 25 * seconds)
    )
    samples[:, 5000:5250] += 0.5 * np.sin(np.arange(250) / 2)
    return samples.astype(np.float32)


def run(samples):
    seen = []

    def function(own):
        seen.append(own.shape[1] // 25)
        return NETWORK.probabilities(own)

    return skipping_stillness(function, NETWORK.reach_frames, samples), sum(seen)


def test_a_still_stretch_is_run_once_and_the_answers_stay():
    found, seconds_run = run(seated())
    assert seconds_run == 10 + 2 * (2 * NETWORK.reach_frames + 1)
    np.testing.assert_allclose(found, NETWORK.probabilities(seated()), atol=0.05)


@pytest.mark.parametrize("why", ["no back", "slow change of posture"])
def test_nothing_is_passed_over_where_the_answer_may_change(why):
    samples = seated()
    samples[:3] = 0 if why == "no back" else samples[:3] + np.linspace(0, 0.5, samples.shape[1])
    found, seconds_run = run(samples)
    assert seconds_run == 400
    np.testing.assert_array_equal(found, NETWORK.probabilities(samples))
