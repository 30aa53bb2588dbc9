"""Shimmer's Consensys. Each column is named `<device>_<signal>_CAL`, above a row of units."""

import re

from weeklong.errors import InputError
from weeklong.recordings.tables.layout import Layout, Top

TIME = re.compile(r"(.+)_Timestamp(?:Sync)?_(Unix|FormattedUnix|Shimmer)_CAL")


def recognise(top: Top) -> Layout | None:
    if (header := top.find(lambda cells: any(map(TIME.fullmatch, cells)))) is None:
        return None
    at, time = next((at, found) for at, cell in enumerate(header.cells) if (found := TIME.fullmatch(cell)))
    names = {at: "time" if time[2] == "FormattedUnix" else "time_ms"}

    def take(signal: str, prefix: str) -> bool:
        wanted = {f"{time[1]}_{signal}_{axis.upper()}_CAL": prefix + axis for axis in "xyz"}
        if whole := set(wanted) <= set(header.cells):
            names.update({header.cells.index(cell): name for cell, name in wanted.items()})
        return whole

    # A unit has two accelerometers. The low-noise one reaches only 2 g, so the wide-range one comes first.
    if not (take("Accel_WR", "") or take("Accel_LN", "")):
        raise InputError(
            f"{top.file} has no calibrated acceleration. Export it from Consensys as calibrated data."
        )
    take("Gyro", "gyro_")
    return Layout(header, names, unit="m/s2")
