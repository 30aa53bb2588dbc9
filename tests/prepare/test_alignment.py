"""The compiled loops against NumPy. `test_steps.py` plants a lag and finds it."""

import numpy as np

from weeklong.prepare.alignment import GRID_HZ, Lag, _jerk
from weeklong.recordings.recording import NS_PER_S, Chunk


def test_the_lag_is_removed_at_any_time_in_any_order():
    origin_ns = 1_700_000_000 * NS_PER_S
    lag = Lag(origin_ns, np.array([-1e5, 0, 9e4, 2e5]), np.array([-3, 0.5, 2, 1.0]), windows=9)
    seconds = np.append(np.random.default_rng(0).uniform(-2e5, 3e5, 500), lag.knots_s)
    times_ns = origin_ns + (seconds * NS_PER_S).astype(np.int64)
    moved = lag.remove(Chunk(times_ns, np.zeros((3, len(times_ns)), np.float32)))
    np.testing.assert_allclose(times_ns - moved.times_ns, lag.at(times_ns) * NS_PER_S, atol=2)


def test_jerk_is_the_gradient_on_a_grid_that_reaches_past_the_samples():
    random = np.random.default_rng(0)
    times_s, samples = random.uniform(0.005, 0.05, 400).cumsum(), random.normal(size=(3, 400)).astype("f")
    for grid_s in (np.arange(-50, 700) / GRID_HZ, np.arange(100, 200) / GRID_HZ):
        change = np.gradient([np.interp(grid_s, times_s, axis) for axis in samples], 1 / GRID_HZ, axis=1)
        np.testing.assert_allclose(_jerk(times_s, samples, grid_s), np.linalg.norm(change, axis=0), atol=1e-4)
