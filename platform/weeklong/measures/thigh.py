"""What the measures need of the thigh's signal, for each second. The time line keeps it, so they need no samples."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from weeklong.measures.cadence import cadence_and_rhythm
from weeklong.measures.filters import filtered

SIGNALS = ("cadence_spm", "movement_g", "roll_deg", "spread_g", "rhythm", "running_spm")
MOVEMENT_HZ, MOVEMENT_ORDER = (0.5, 10), 6
SPREAD_HZ, SPREAD_S = 5, 2
ROLL_S = 20
MOVING_G = 0.02


def second_starts(samples: int, rate_hz: float) -> NDArray[np.intp]:
    """Return the first sample of each started second."""
    return np.ceil(np.arange(0, samples - 1 + 1e-6, rate_hz)).astype(np.intp)


def tilt_deg(samples: NDArray[np.float32], starts: NDArray[np.intp]) -> NDArray[np.float32]:
    """Return each second's angle between the sensor's first axis and straight down."""
    x, y, z = np.add.reduceat(samples, starts, axis=1)
    return np.asarray(np.degrees(np.arctan2(np.hypot(y, z), -x)).round())


def thigh_seconds(samples: NDArray[np.float32], rate_hz: float) -> NDArray[np.float32]:
    """Return `SIGNALS` by started second, from gap-free samples (3, time) whose first axis runs along the thigh."""

    starts = second_starts(samples.shape[1], rate_hz)
    counts = np.diff(starts, append=samples.shape[1])

    def each_second(values: NDArray) -> NDArray:
        return np.add.reduceat(values, starts, axis=-1) / counts

    mean = each_second(samples)
    is_quick = rate_hz > 2.2 * SPREAD_HZ
    slow = (filtered(samples, rate_hz, 4, None, SPREAD_HZ) if is_quick else samples - samples[:, :1]).astype(
        float
    )
    first, second = (
        ndimage.uniform_filter1d(each_second(slow**power), SPREAD_S, mode="nearest") for power in (1, 2)
    )
    spread_g = np.sqrt((second - first**2).max(axis=0).clip(0))
    low_hz, high_hz = MOVEMENT_HZ
    passed = filtered(samples, rate_hz, MOVEMENT_ORDER, low_hz, high_hz if rate_hz > 2.2 * high_hz else None)
    _, y, z = ndimage.uniform_filter1d(mean, ROLL_S, mode="nearest")
    cadence, running, rhythm = np.full((3, len(starts)), [[np.nan], [np.nan], [0]])
    moving = np.flatnonzero(ndimage.maximum_filter1d(spread_g, 3) > MOVING_G)
    cadence[moving], running[moving], rhythm[moving] = cadence_and_rhythm(samples, rate_hz, moving)
    movement_g = each_second(np.sqrt(np.einsum("ct,ct->t", passed, passed)))
    roll_deg = np.degrees(np.arctan2(np.abs(y), np.abs(z)))
    return np.array(
        [
            cadence.round(1),
            movement_g.round(4),
            roll_deg.round(),
            spread_g.round(4),
            rhythm,
            running.round(1),
        ],
        np.float32,
    )
