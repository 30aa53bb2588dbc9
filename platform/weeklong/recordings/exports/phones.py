"""The phone apps Physics Toolbox and Sensor Logger. Both also write acceleration without gravity."""

import re

from weeklong.errors import InputError
from weeklong.recordings.tables.layout import Layout, Top

TOOLBOX_NAMES = {"time": "time", "gfx": "x", "gfy": "y", "gfz": "z", "label": "label"}
LOGGER_NAMES = {"time", "seconds_elapsed", "x", "y", "z"}
LOGGER_OTHERS = re.compile(r"(Accelerometer|Gravity|(Gyroscope|Magnetometer)(Uncalibrated)?)\.csv(\.gz)?")


def recognise(top: Top) -> Layout | None:
    if header := top.find(lambda cells: {"gfx", "gfy", "gfz"} <= set(map(str.lower, cells))):
        names = {
            at: TOOLBOX_NAMES[cell]
            for at, cell in enumerate(map(str.lower, header.cells))
            if cell in TOOLBOX_NAMES
        }
        return Layout(header, names, unit="g")
    if LOGGER_OTHERS.fullmatch(top.file.name) and top.find(lambda cells: set(cells) == LOGGER_NAMES):
        raise InputError(
            f"{top.file} is a file of Sensor Logger's that has no raw acceleration. Give TotalAcceleration.csv or "
            "AccelerometerUncalibrated.csv, or a table with the sum of Accelerometer.csv and Gravity.csv."
        )
    return None
