import numpy as np
import pytest

from weeklong.simulator.body import Person, accelerations
from weeklong.simulator.day import Bout

ROUND = [("sitting", 70), ("standing", 15), ("walking", 45), ("standing", 10), *[("lying", 35)] * 5]


@pytest.fixture(scope="session")
def body():
    """(6, time) at 50 Hz: 80 minutes."""
    random, bouts, now_s = np.random.default_rng(1), [], 0.0
    for activity, length_s in ROUND * 15:
        bouts.append(Bout(activity, now_s, now_s := now_s + length_s * random.uniform(0.8, 1.2)))
    return np.hstack([samples for _, samples in accelerations(Person.draw(random), bouts, 50, random)])
