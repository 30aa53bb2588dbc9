"""Axivity's converter writes no header. An AX6's gyroscope can read near 1, like a second accelerometer."""

import numpy as np

from weeklong.channels import UNNAMED_SENSOR, acceleration_channels, gyroscope_channels
from weeklong.recordings.tables.layout import Layout, Top
from weeklong.recordings.tables.lines import number_in, split_line

STEP_DEG_S = 125 / 32768
"""Each of the gyroscope's ranges has a step that is a multiple of this."""
NAMES = [*acceleration_channels(UNNAMED_SENSOR), *gyroscope_channels(UNNAMED_SENSOR)]


def recognise(top: Top) -> Layout | None:
    first = top.find(
        lambda cells: len(cells) in (6, 7) and not np.isnan(list(map(number_in, cells[-6:]))).any()
    )
    if first is None or first.number or "_timesync_output." in top.file.name.lower():
        return None
    rows = (split_line(line, first.delimiter) for line in top.lines[:200])
    steps = np.array([number_in(cell) for row in rows for cell in row[-3:]]) / STEP_DEG_S
    steps = steps[np.isfinite(steps) & (steps != 0)]
    if not (len(steps) and (np.abs(steps - np.rint(steps)) < 0.05).all()):
        return None
    top.findings.note("columns", "No header: read as an AX6's export. If that is wrong, give --columns.")
    return Layout(names=dict(enumerate(["time", *NAMES][-len(first.cells) :])), unit="g")
