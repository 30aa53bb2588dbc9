"""Steps a minute from the thigh, which swings once for every two steps.

A stride is a lag at which all three axes repeat. That needs no axis to be known, and holds for slow walkers, whose
spectrum has its peak at a harmonic. Two strides repeat too, and so can one step. The lag is therefore followed from
second to second, since a cadence changes slowly, and an ordinary one is preferred where the signal leaves it open.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from weeklong.runtime.kernels import kernel

WINDOW_S = 6
STRIDE_S = (0.5, 3.0)
"""From 240 down to 40 steps a minute."""
IMPACT_G = 0.5
"""Larger values are flattened. A low rate catches some of the heel's impacts and misses others, in a false rhythm."""
SWING_HZ = (0.25, 3.0)
"""Power below is posture, and above it fades, since impacts repeat with each step rather than each stride."""
FINE_HZ = 50
USUAL_STRIDES_S = (1.15, 0.72)
"""Of walking, and of running."""
UNUSUAL_COST, FARTHEST_OCTAVES = 0.5, 0.9
"""The cost of a second is this times the squared octaves from the usual stride. A perfect repeat gains 1."""
CHANGE_COST = 4.0
"""The cost of halving or doubling the stride from one second to the next."""
LONGEST_PAUSE_S = 3
REACH = 10
"""The path keeps steady, so each second takes the best repeat within so many lags of it."""


def cadence_and_rhythm(
    samples: NDArray[np.float32], rate_hz: float, seconds: NDArray[np.intp]
) -> NDArray[np.float32]:
    """For these seconds of gap-free samples (3, time), return two cadences and the rhythm.

    The first cadence holds if the person walks, and the second if they run. Each is NaN where nothing
    repeats. The rhythm is 1 for a perfect repeat.
    """
    size = min(round(WINDOW_S * rate_hz), samples.shape[1])
    if size < 2 * rate_hz or not len(seconds):
        return np.full((3, len(seconds)), np.nan, np.float32)
    starts = np.clip(np.rint((seconds + 0.5) * rate_hz - size / 2), 0, samples.shape[1] - size).astype(int)
    lags_s, repeat = _repeats(sliding_window_view(samples, size, axis=1)[:, starts], rate_hz)
    restarts = np.diff(seconds, prepend=-1) > LONGEST_PAUSE_S
    (walking, rhythm), (running, _) = (
        _follow(lags_s, repeat, usual_s, restarts) for usual_s in USUAL_STRIDES_S
    )
    return np.array([walking, running, rhythm], np.float32)


def _follow(
    lags_s: NDArray, repeat: NDArray, usual_s: float, restarts: NDArray[np.bool_]
) -> tuple[NDArray, NDArray]:
    """Return each second's cadence along the best path of lags, and how well its stride repeats."""
    first = int(np.searchsorted(lags_s, STRIDE_S[0]))
    octaves = np.log2(lags_s[first:-1] / usual_s).astype(np.float32)
    scores = np.ascontiguousarray(
        repeat[:, first:-1] - UNUSUAL_COST * np.minimum(octaves**2, FARTHEST_OCTAVES**2)
    )
    came_from, path = np.empty(scores.shape, np.int16), np.empty(len(scores), np.int64)
    _find_path(scores, CHANGE_COST * octaves, restarts, np.zeros(len(octaves)), came_from, path)
    path += first

    rows = np.arange(len(path))
    near = (path[:, None] + np.arange(-REACH, REACH + 1)).clip(first, len(lags_s) - 2)
    peak = near[rows, repeat[rows[:, None], near].argmax(1)]
    before, here, after = (repeat[rows, peak + side] for side in (-1, 0, 1))
    curve = np.minimum(before - 2 * here + after, -1e-9)
    stride_s = lags_s[peak] + np.clip((before - after) / (2 * curve), -0.5, 0.5) * lags_s[1]
    return np.where(here > 0, 120 / stride_s, np.nan), here


def _repeats(windows: NDArray[np.float32], rate_hz: float) -> tuple[NDArray, NDArray[np.float32]]:
    """Return lags, and how well each of the windows (axis, window, time) repeats at them.

    This is an autocorrelation from the spectrum's amplitude, not its power, so that no single tone decides.
    """
    size = windows.shape[2]
    padded = fft.next_fast_len(size + round(STRIDE_S[1] * rate_hz), real=True)
    swing = np.tanh((windows - windows.mean(2, keepdims=True)) / np.float32(IMPACT_G))
    spectra, hz = fft.rfft(swing - swing.mean(2, keepdims=True), padded), fft.rfftfreq(padded, 1 / rate_hz)
    weights = hz**4 / (hz**4 + SWING_HZ[0] ** 4) / (1 + (hz / SWING_HZ[1]) ** 4)
    amplitude = np.sqrt((spectra.real**2 + spectra.imag**2).sum(0)) * weights.astype(np.float32)
    points = round(padded * FINE_HZ / rate_hz)
    lags_s = np.arange(points) * padded / rate_hz / points
    lags_s = lags_s[lags_s <= min(STRIDE_S[1], 0.6 * size / rate_hz)]
    repeat = fft.irfft(amplitude, points)[:, : len(lags_s)] / (1 - lags_s * rate_hz / size).astype(np.float32)
    return lags_s, repeat / np.maximum(repeat[:, :1], 1e-12)


@kernel
def _find_path(
    scores: NDArray, places: NDArray, restarts: NDArray, best: NDArray, came_from: NDArray, path: NDArray
) -> None:
    """Fill in the lag of each second on the path of highest score. A move costs the distance between `places`."""
    seconds, lags = scores.shape
    leader = 0
    for second in range(seconds):
        for lag in range(lags):
            came_from[second, lag] = leader if restarts[second] else lag
            best[lag] *= not restarts[second]
        for lag in range(1, lags):
            moved = best[lag - 1] - (places[lag] - places[lag - 1])
            if moved > best[lag]:
                best[lag], came_from[second, lag] = moved, came_from[second, lag - 1]
        for lag in range(lags - 2, -1, -1):
            moved = best[lag + 1] - (places[lag + 1] - places[lag])
            if moved > best[lag]:
                best[lag], came_from[second, lag] = moved, came_from[second, lag + 1]
        leader = 0
        for lag in range(lags):
            best[lag] += scores[second, lag]
            leader = lag if best[lag] > best[leader] else leader
    path[seconds - 1] = leader
    for second in range(seconds - 1, 0, -1):
        path[second - 1] = came_from[second, path[second]]
