"""Naming the columns of a table that has no header, as Axivity's converter and HUNT4 write them."""

import re

import numpy as np
from numpy.typing import NDArray

from weeklong.channels import acceleration_channels, gyroscope_channels
from weeklong.recordings.tables.columns import UNNAMED_SENSOR
from weeklong.recordings.tables.units import unit_by_gravity

NUMBER = re.compile(r"[+\-\N{MINUS SIGN}]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
ONE_SENSOR = list(acceleration_channels(UNNAMED_SENSOR))
AX6 = ONE_SENSOR + list(gyroscope_channels(UNNAMED_SENSOR))
PAIR = list(acceleration_channels("back") + acceleration_channels("thigh"))
AX6_STEP_DEG_S = 125 / 32768
"""Each of the AX6's gyroscope ranges has a step that is a multiple of this."""


def is_aligned(path: str) -> bool:
    """Whether the file is named as HUNT4's aligned back and thigh."""
    return "_timesync_output." in path.rpartition("/")[2].lower()


def guess_names(rows: list[list[str]], aligned: bool) -> list[str] | None:
    """None unless the rows fit one known layout."""
    cells = list(zip(*(row for row in rows if len(row) == len(rows[0])), strict=True))
    while cells and not any(cells[-1]):
        cells.pop()
    values = np.array([[_number(cell) for cell in column] for column in cells])
    lead = ["index"] if len(cells) > 3 and len(rows) > 1 and (np.diff(values[0]) == 1).all() else []
    if ":" in cells[len(lead)][0] or (len(cells) > len(lead) + 3 and _rises(values[len(lead)])):
        lead.append("time")
    values = values[len(lead) :]
    if len(values) == 3:
        return lead + ONE_SENSOR
    if len(values) == 4 and np.isnan(values[3]).all():
        return [*lead, *ONE_SENSOR, "label"]
    if len(values) == 6 and not aligned and _has_ax6_steps(values[3:]):
        return lead + AX6
    if len(values) < 6:
        return None
    unit = unit_by_gravity(values[:3])
    if not aligned and (unit is None or unit != unit_by_gravity(values[3:6])):
        return None
    if len(values) == 6:
        return lead + PAIR
    if len(values) == 7 and not (np.nan_to_num(values[6]) % 1).any():
        return [*lead, *PAIR, "label"]
    return [*lead, *PAIR, "back_temperature", "thigh_temperature"] if len(values) == 8 and aligned else None


def _number(cell: str) -> float:
    if not NUMBER.fullmatch(cell):
        return np.nan
    value = float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    return value if abs(value) < 1e30 else np.nan


def _rises(values: NDArray[np.float64]) -> bool:
    return bool(values[0] > 1e8 or (values[-1] > values[0] and (np.diff(values) > 0).mean() > 0.95))


def _has_ax6_steps(values: NDArray[np.float64]) -> bool:
    steps = values[np.isfinite(values) & (values != 0)] / AX6_STEP_DEG_S
    return bool(len(steps) and (np.abs(steps - np.rint(steps)) < 0.05).all())
