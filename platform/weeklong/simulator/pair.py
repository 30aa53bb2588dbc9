"""A simulated subject as a study hands one over: two .cwa files and a label file."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from weeklong.recordings.labels.harth import SENSORS
from weeklong.recordings.labels.layouts import COLUMNS
from weeklong.simulator.body import Person, sensor_motion
from weeklong.simulator.day import FREE_LIVING_FROM_S, Bout
from weeklong.simulator.device import Device
from weeklong.storage import Location

ENDINGS = ("_B.cwa", "_T.cwa", "_labels.csv")
MOUNTING_FAULTS = {3: ("correct", "half_turned"), 5: ("upside_down", "correct")}
SWAPPED = 7
"""These go by the subject's number modulo 8, so that a small cohort has each fault and the first has none."""


def write_pair(
    files: Sequence[Location], number: int, start_ns: int, person: Person, bouts: Sequence[Bout], seed: int
) -> dict[str, Any]:
    """Write a file for each of `ENDINGS`, and return the faults that were planted in them."""
    duration_s = bouts[-1].end_s
    fault = number % 8 if duration_s >= FREE_LIVING_FROM_S else 0
    mountings = MOUNTING_FAULTS.get(fault, ("correct", "correct"))
    random = np.random.default_rng([seed, 1])
    devices = [Device.draw(duration_s, mountings[place], place == 1, random) for place in range(2)]
    for place, device in enumerate(devices):
        segment = 1 - place if fault == SWAPPED else place
        motion = sensor_motion(person, bouts, segment, device.rate_hz, np.random.default_rng(seed))
        with files[place].create() as output:
            for part in device.record(start_ns, motion):
                output.write(part)
    _write_labels(files[2], start_ns, bouts)
    return {
        "lag_start_s": devices[1].lag_s(0),
        "lag_end_s": round(devices[1].lag_s(duration_s), 6),
        "swapped": fault == SWAPPED,
        "sensors": {sensor: device.truth() for sensor, device in zip(SENSORS, devices, strict=True)},
    }


def _write_labels(file: Location, start_ns: int, bouts: Sequence[Bout]) -> None:
    borders_ms = np.rint(1000 * np.array([0, *(bout.end_s for bout in bouts)])).astype(np.int64)
    times = np.datetime_as_string((start_ns // 1_000_000 + borders_ms).astype("M8[ms]"))
    rows = zip(times, times[1:], (bout.activity for bout in bouts), strict=False)
    file.write_bytes("".join(f"{','.join(row)}\n" for row in [COLUMNS, *rows]).encode())
