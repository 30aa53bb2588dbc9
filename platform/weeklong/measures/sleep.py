"""Sleep from the thigh's movement (Johansson et al., doi 10.1111/jsr.13725)."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from weeklong.measures.runs import longer_than, mask_of, runs_of
from weeklong.runtime.kernels import kernel

SHORTEST_RUN_S = 15 * 60
NOISE_G = 0.02
DECAY, GAIN = math.exp(-1 / 1110), 0.19
EARLIER_S, MEDIAN_S = 120, 19


def asleep(movement_g: NDArray[np.float32], resting: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """For each second. Only runs of `resting` of over 15 minutes can hold sleep."""
    found = np.zeros(len(resting), bool)
    for start, stop in zip(*longer_than(runs_of(resting), SHORTEST_RUN_S), strict=True):
        movement = np.nan_to_num(movement_g[start:stop], nan=1)
        pushes = GAIN * np.where(movement < NOISE_G, 0, movement)
        starts, stops = runs_of(_is_awake(pushes.astype(float)))
        awake = mask_of((starts - EARLIER_S, stops), stop - start)
        found[start:stop] = ndimage.uniform_filter1d(awake.astype(float), MEDIAN_S, mode="nearest") < 0.5
    return found


@kernel
def _is_awake(pushes: NDArray[np.float64]) -> NDArray[np.bool_]:
    awake, level = np.empty(len(pushes), np.bool_), math.e
    for second in range(len(pushes)):
        level = DECAY * min(level, math.e) + pushes[second]
        awake[second] = level > 1
    return awake
