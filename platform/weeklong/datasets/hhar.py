"""HHAR (Stisen et al. 2015, UCI 344): several phones at the waist and watches at the wrists, all at once.

A person's devices follow one another as trials, so a minute is stored once for each device. The watches are read
only when their file is given without the phones'. `null` is unlabelled. Gyroscopes are not read.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from weeklong.channels import AXES, acceleration_channels
from weeklong.datasets.published import G_MS2, PublishedSource, batches, not_as_published, numbers
from weeklong.datasets.trials import Trial
from weeklong.recordings.recording import Findings, Source
from weeklong.storage import Location

ACTIVITIES = {
    "walk": "walking",
    "stairsup": "stairs_up",
    "stairsdown": "stairs_down",
    "sit": "sitting",
    "stand": "standing",
    "bike": "cycling",
}
SENSORS = {"Phones_accelerometer.csv": "waist", "Watch_accelerometer.csv": "wrist"}
"""The first file that is there is read."""
TYPES = (
    {"Creation_Time": pa.int64()}
    | dict.fromkeys(AXES, pa.float32())
    | dict.fromkeys(("User", "Device", "gt"), pa.string())
)
EXTRAS = {
    r"/Watch_accelerometer\.csv": "The phones are read. For the watches, give this file alone.",
    r"/(Phones|Watch)_gyroscope\.csv": "Some of HHAR's devices have no gyroscope, so none is read.",
    r"/Still exp/.*": "Devices that nobody wore.",
}


class HharSource(PublishedSource):
    label_names = tuple(ACTIVITIES.values())

    def trials(self, findings: Findings) -> Iterator[Trial]:
        return self.regular(self._devices(), findings)

    def _devices(self) -> Iterator[tuple[NDArray[np.int64], Trial]]:
        (file,) = self.files
        own = [batch.filter(pc.field("User") == self.subject) for batch in batches(file, TYPES)]
        if not any(map(len, own)):
            raise not_as_published(file, "it has no samples")
        table = pa.Table.from_batches(own).filter(pc.field("Creation_Time").is_valid())
        for device in sorted(table["Device"].unique().to_pylist()):
            rows = table.filter(pc.field("Device") == device)
            labels = self.codes(file, rows["gt"].to_numpy(), ACTIVITIES | {"null": None, "": None})
            yield rows["Creation_Time"].to_numpy(), Trial(numbers(rows, AXES) / G_MS2, labels)


def _users(file: Location) -> Iterator[str]:
    for batch in batches(file, {"User": pa.string()}):
        yield from batch["User"].unique().to_pylist()


def find(files: Sequence[Location]) -> list[Source]:
    for name, sensor in SENSORS.items():
        if found := [
            source
            for file in files
            if file.path.endswith(f"/{name}")
            for source in HharSource.each([file], acceleration_channels(sensor), partial(_users, file))
        ]:
            return list(found)
    return []
