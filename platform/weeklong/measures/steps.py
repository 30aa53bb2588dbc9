"""Steps, from each second's cadence."""

import numpy as np
from numpy.typing import NDArray

from weeklong.measures.activities import STEPPING
from weeklong.measures.seconds import Seconds

USUAL_SPM = {"walking": 90, "running": 160, "stairs": 90}
"""For a person in whom no cadence of that activity was ever found."""


def stepping_spm(seconds: Seconds) -> tuple[NDArray[np.float32], NDArray[np.bool_]]:
    """Each second's cadence, 0 unless stepping; and where none was found, so that the person's median stands in."""
    found = seconds.thigh["cadence_spm"]
    cadence, assumed = np.zeros(len(seconds), np.float32), np.zeros(len(seconds), bool)
    for name in STEPPING:
        own = np.flatnonzero(seconds.doing([name]))
        known = np.isfinite(found[own])
        cadence[own] = np.where(
            known, found[own], np.median(found[own][known]) if known.any() else USUAL_SPM[name]
        )
        assumed[own] = ~known
    return cadence, assumed
