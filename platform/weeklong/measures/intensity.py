"""Intensity, from the activity and the cadence of walking."""

import numpy as np
from numpy.typing import NDArray

from weeklong.measures.seconds import Seconds

INTENSITIES = ("light", "moderate", "vigorous", "mvpa")


def intensities(
    seconds: Seconds, cadence_spm: NDArray[np.float32], moderate_spm: float, vigorous_spm: float
) -> dict[str, NDArray[np.bool_]]:
    """Beside sedentary time. An activity that is `other` has none."""
    walking = seconds.doing(["walking"])
    light = seconds.doing(["standing", "shuffling"]) | (walking & (cadence_spm < moderate_spm))
    vigorous = seconds.doing(["running", "stairs", "cycling"]) | (walking & (cadence_spm > vigorous_spm))
    moderate = walking & ~light & ~vigorous
    return dict(zip(INTENSITIES, (light, moderate, vigorous, moderate | vigorous), strict=True))
