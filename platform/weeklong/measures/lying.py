"""Lying, from the thigh alone (doi 10.3390/s21030904)."""

import numpy as np
from numpy.typing import NDArray

from weeklong.measures.activities import SEDENTARY
from weeklong.measures.runs import bridged, longer_than, runs_of
from weeklong.measures.seconds import Seconds

ROLLED_DEG, ROLLED_S, REST_G = 65, 5, 0.1
TURNING_S = 5
"""Turning over can read as a moment upright, which ends no run."""
STILL_S, STILL_G = 20 * 60, 0.004


def lying_by_thigh(seconds: Seconds) -> NDArray[np.bool_]:
    """The sedentary runs in which the thigh rolls onto its side and back, or is very still for long."""
    lying, sedentary = np.zeros(len(seconds), bool), seconds.doing(SEDENTARY)
    for start, stop in zip(*longer_than(bridged(runs_of(sedentary), TURNING_S), ROLLED_S), strict=True):
        roll_deg, spread_g = (seconds.thigh[name][start:stop] for name in ("roll_deg", "spread_g"))
        rolled = roll_deg > ROLLED_DEG
        ends = longer_than(runs_of(rolled & (spread_g < REST_G)), ROLLED_S)[1]
        returns = len(ends) and not rolled[ends[0] :].all()
        lying[start:stop] = returns or (stop - start > STILL_S and np.percentile(spread_g, 75) < STILL_G)
    return lying & sedentary
