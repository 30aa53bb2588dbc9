"""A shortcut through stillness, in which people spend most of a week and the network's answer hardly changes."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from weeklong.networks.dilated_numpy import FRAME_SAMPLES
from weeklong.runtime.kernels import mean_and_variance

STILL_G = 0.02
"""The largest standard deviation of any axis within a still second."""
DRIFT_G = 0.02
"""The most by which an axis may move in all the seconds that share one answer."""

Values = NDArray[np.float32]


def skipping_stillness(function: Callable[[Values], Values], reach_frames: int, samples: Values) -> Values:
    """Return `function`, (frame, value), of samples (channel, time), but run it on few of the still frames.

    A frame is passed over if all that the network would see around it is still. It takes the last frame's answer.
    None is passed over while a sensor is lacking, since faint movements then decide between lying and sitting.
    """
    frames = samples.reshape(len(samples), -1, FRAME_SAMPLES)
    means_g, variances = mean_and_variance(frames)
    has_sensors = means_g.reshape(-1, 3, frames.shape[1]).any(1).all(0)
    is_still = has_sensors & (variances.max(0) < STILL_G**2)
    is_skipped = ndimage.minimum_filter1d(is_still, 2 * reach_frames + 1, mode="constant")
    for start, stop in np.flatnonzero(np.diff(is_skipped, prepend=False, append=False)).reshape(-1, 2):
        is_skipped[start:stop] = np.ptp(means_g[:, start:stop], axis=1).max() < DRIFT_G
        is_skipped[start] = False
    if not is_skipped.any():
        return function(samples)
    answers = function(frames[:, ~is_skipped].reshape(len(samples), -1))
    return answers[np.cumsum(~is_skipped) - 1]
