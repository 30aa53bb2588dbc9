"""Sleep from the thigh's movement (Johansson et al., doi 10.1111/jsr.13725)."""

import math
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from weeklong.measures.runs import longer_than, mask_of, runs_of

SHORTEST_RUN_S = 15 * 60
NOISE_G = 0.02
DECAY, GAIN = math.exp(-1 / 1110), 0.19
EARLIER_S, MEDIAN_S = 120, 19


def asleep(movement_g: NDArray[np.float32], resting: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """For each second. Only runs of `resting` of over 15 minutes can hold sleep."""
    found = np.zeros(len(resting), bool)
    for start, stop in zip(*longer_than(runs_of(resting), SHORTEST_RUN_S), strict=True):
        pushes = GAIN * np.where(movement_g[start:stop] < NOISE_G, 0, movement_g[start:stop])
        levels = accumulate(
            pushes.tolist(), lambda level, push: DECAY * min(level, math.e) + push, initial=math.e
        )
        starts, stops = runs_of(~(np.fromiter(levels, float)[1:] <= 1))
        awake = mask_of((starts - EARLIER_S, stops), stop - start)
        found[start:stop] = ndimage.uniform_filter1d(awake.astype(float), MEDIAN_S, mode="nearest") < 0.5
    return found
