"""Faults of one axis of a sensor: it sticks at one value, or is cut off well within the sensor's range."""

import numpy as np
from numpy.typing import NDArray

from weeklong.channels import AXES
from weeklong.prepare.survey import BRISK_G, EPOCHS_PER_MINUTE, Epochs, runs_of_epochs
from weeklong.recordings.zones import iso_minute
from weeklong.remarks import Remark

TOPIC = "sensor fault"
CONSTANT_G, CONSTANT_SHARE = 1e-3, 0.02
"""Axivity rounds a sample more coarsely when another axis is large, so even a stuck one varies by this share."""
FEWEST_STUCK = 3
"""Epochs in a row in which another axis moves briskly. A turn in bed, which leaves one axis as it is, is shorter."""
FEWEST_CLIPPED, CLIPPED_SHARE = 2 * EPOCHS_PER_MINUTE, 0.25
LEAST_RANGE_G = 1.9
"""Sensors with a range of 2 g reach it in every brisk walk, which does little harm."""


def find_faults(name: str, epochs: Epochs) -> tuple[NDArray[np.bool_], list[Remark]]:
    """Return the epochs in which an axis is stuck, which are of no use, and a doubt for each faulty axis."""
    stuck, remarks, brisk = np.zeros(len(epochs), bool), [], epochs.spread_g > BRISK_G
    for axis, spread_g, tops_g in zip(AXES, epochs.axis_spread_g, epochs.flat_top_g, strict=True):
        runs = runs_of_epochs(
            spread_g < np.maximum(CONSTANT_G, CONSTANT_SHARE * epochs.spread_g), FEWEST_STUCK
        )
        if runs := [[first, stop] for first, stop in runs if runs_of_epochs(brisk[first:stop], FEWEST_STUCK)]:
            for first, stop in runs:
                stuck[first:stop] = True
            text = f"The {axis} axis of the {name} sensor is stuck {{}}. It is not used while that lasts."
            remarks.append(_doubt(text, epochs, runs[0][0], runs[-1][1]))
        values_g, counts = np.unique(tops_g[np.abs(tops_g) < LEAST_RANGE_G], return_counts=True)
        if counts.max(initial=0) >= FEWEST_CLIPPED:
            first, last = np.flatnonzero(tops_g == (value_g := values_g[counts.argmax()]))[[0, -1]]
            if counts.max() >= CLIPPED_SHARE * brisk[first : last + 1].sum():
                text = f"The {axis} axis of the {name} sensor is cut off at {value_g:.2f} g {{}}."
                remarks.append(_doubt(text, epochs, first, last + 1, unusable=True))
    return stuck, remarks


def _doubt(text: str, epochs: Epochs, first: int, stop: int, unusable: bool = False) -> Remark:
    span = epochs.span_ns(first, stop)
    when = "from {} to {}".format(*map(iso_minute, span.values()))
    return Remark(kind="doubt", topic=TOPIC, text=text.format(when), unusable=unusable, **span)
