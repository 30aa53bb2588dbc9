import numpy as np
import pytest

from weeklong.prediction.cycling import with_cycling_checked
from weeklong.prediction.predictor import Steps

LABELS = ["cycling", "sitting", "walking"]


@pytest.mark.parametrize(("seconds", "rhythm", "kept"), [(200, 0.6, 200), (200, 0.1, 0), (20, 0.6, 0)])
@pytest.mark.parametrize("size", [7, 1000])
def test_cycling_must_have_a_rhythm_and_last(seconds, rhythm, kept, size):
    activity = np.repeat([2, 0, 2], [100, seconds, 100])
    starts_ns = np.arange(len(activity)) * 10**9
    chances = np.float32([[0.6, 0.3, 0.1], [0, 1, 0], [0, 0, 1]])[activity]
    steps = Steps(0 * activity, starts_ns, starts_ns + 10**9, starts_ns, activity >= 0, chances, activity)
    parts = (steps[first : first + size] for first in range(0, len(steps), size))
    checked = list(with_cycling_checked(parts, LABELS, lambda own: np.full(len(own), rhythm)))
    assert np.bincount(np.concatenate([own.activity for own in checked])).tolist() == [
        kept,
        seconds - kept,
        200,
    ]
