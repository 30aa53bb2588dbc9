"""PAMAP2 (Reiss and Stricker 2012, UCI 231): sensors at the wrist, chest and ankle.

The 16 g accelerometers are read. Activity 0 is unlabelled.
"""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from weeklong.channels import acceleration_channels, gyroscope_channels, is_gyroscope
from weeklong.datasets.published import G_MS2, PublishedSource, batches, by_subject, numbers
from weeklong.datasets.trials import Trial
from weeklong.recordings.recording import NS_PER_S, Findings, Source
from weeklong.storage import Location

ACTIVITIES = {
    1: "lying",
    2: "sitting",
    3: "standing",
    4: "walking",
    5: "running",
    6: "cycling",
    7: "nordic_walking",
    9: "watching_tv",
    10: "computer_work",
    11: "driving",
    12: "stairs_up",
    13: "stairs_down",
    16: "vacuuming",
    17: "ironing",
    18: "folding_clothes",
    19: "cleaning",
    20: "playing_football",
    24: "rope_jumping",
}
COLUMN_OF = {
    channel: str(first + offset + axis)
    for sensor, first in (("wrist", 3), ("chest", 20), ("ankle", 37))
    for channels, offset in ((acceleration_channels(sensor), 1), (gyroscope_channels(sensor), 7))
    for axis, channel in enumerate(channels)
}
"""Of a sensor's 17 columns: the 16 g accelerometer, as the 6 g one saturates, and the gyroscope."""
NAMES = ["time", "activity", *map(str, range(2, 54))]
TYPES = {"time": pa.float64(), "activity": pa.int64()} | dict.fromkeys(COLUMN_OF.values(), pa.float32())
SESSION_PATH = re.compile(r"(.*?)(?:/Protocol|/Optional)?/subject(10\d)\.dat")
EXTRAS: dict[str, str] = {}


class Pamap2Source(PublishedSource):
    rate_hz = 100.0
    label_names = tuple(ACTIVITIES.values())

    def trials(self, findings: Findings) -> Iterator[Trial]:
        return self.regular(map(self._session, self.files), findings)

    def _session(self, file: Location) -> tuple[NDArray[np.int64], Trial]:
        read = batches(file, TYPES, names=NAMES, delimiter=" ")
        table = pa.Table.from_batches(read, pa.schema(TYPES))
        table = table.filter(table["time"].is_valid())
        scale = [np.degrees(1) if is_gyroscope(channel) else 1 / G_MS2 for channel in COLUMN_OF]
        labels = self.codes(file, table["activity"].to_numpy(), ACTIVITIES | {0: None})
        times_ns = np.rint(table["time"].to_numpy() * NS_PER_S).astype(np.int64)
        return times_ns, Trial(numbers(table, COLUMN_OF.values()) * np.c_[scale], labels)


def find(files: Sequence[Location]) -> list[Source]:
    return [Pamap2Source(subject, own, tuple(COLUMN_OF)) for subject, own in by_subject(files, SESSION_PATH)]
