"""Rests, and lying from the thigh alone: a thigh that rolls onto its side and back (doi 10.3390/s21030904).

That paper also takes very still sitting for lying. Quiet sensors make most sitting that still, so we do not.
"""

import numpy as np
from numpy.typing import NDArray

from weeklong.measures.activities import SEDENTARY
from weeklong.measures.runs import Runs, bridged, longer_than, runs_of
from weeklong.measures.seconds import Seconds

ROLLED_DEG, ROLLED_S, REST_G = 65, 5, 0.01
MANY_ROLLS = 5
"""More rolls than this count even if the thigh does not rest in them."""
TURNING_S = 10
"""Turning over can read as a moment upright, which ends no rest."""
SHORTEST_REST_S = 30


def rests_in(resting: NDArray[np.bool_]) -> Runs:
    """Return the runs in which the person does not get up."""
    return longer_than(bridged(runs_of(resting), TURNING_S), SHORTEST_REST_S)


def lying_by_thigh(seconds: Seconds) -> NDArray[np.bool_]:
    """Return the whole of each rest in which the thigh rolls between its side and its front or back."""
    lying, sedentary = np.zeros(len(seconds), bool), seconds.doing(SEDENTARY)
    for start, stop in zip(*rests_in(sedentary), strict=True):
        roll_deg, spread_g = (seconds.signals[name][start:stop] for name in ("roll_deg", "spread_g"))
        rolled = roll_deg > ROLLED_DEG
        if rolled.any() and not rolled.all():
            rolls = list(zip(*longer_than(runs_of(rolled), ROLLED_S), strict=True))
            rests = (np.percentile(spread_g[first:last], 75) < REST_G for first, last in rolls)
            lying[start:stop] = len(rolls) > MANY_ROLLS or any(rests)
    return lying & sedentary
