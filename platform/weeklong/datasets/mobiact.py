"""MobiAct 2.0 (Chatzaki et al. 2017): a phone in a trouser pocket, in `Annotated Data`."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from weeklong.channels import AXES, acceleration_channels, gyroscope_channels
from weeklong.datasets.published import G_MS2, PublishedSource, batches, by_subject, numbers
from weeklong.datasets.trials import Trial
from weeklong.recordings.recording import Findings, Source
from weeklong.storage import Location

CHANNELS = acceleration_channels("pocket") + gyroscope_channels("pocket")
ACTIVITIES = {
    "STD": "standing",
    "WAL": "walking",
    "JOG": "running",
    "JUM": "jumping",
    "STU": "stairs_up",
    "STN": "stairs_down",
    "SCH": "stand_to_sit",
    "SIT": "sitting",
    "CHU": "sit_to_stand",
    "CSI": "entering_car",
    "CSO": "leaving_car",
    "LYI": "lying",
    "FOL": "fall_forward",
    "FKL": "fall_on_knees",
    "BSC": "fall_from_chair",
    "SDL": "fall_sideways",
}
SIGNALS = [f"{kind}_{axis}" for kind in ("acc", "gyro") for axis in AXES]
TYPES = {"timestamp": pa.int64(), "label": pa.string()} | dict.fromkeys(SIGNALS, pa.float32())
TRIAL_PATH = re.compile(r"(.*?)(?:/[A-Z]{3})?/[A-Z]{3}_(\d+)_\d+_annotated\.csv")
EXTRAS = {r"/[A-Z]{3}_(acc|gyro|ori)_\d+_\d+\.txt": "The same trial is read from Annotated Data."}


class MobiActSource(PublishedSource):
    label_names = tuple(ACTIVITIES.values())

    def trials(self, findings: Findings) -> Iterator[Trial]:
        return self.regular(map(self._trial, self.files), findings)

    def _trial(self, file: Location) -> tuple[NDArray[np.int64], Trial]:
        table = pa.Table.from_batches(batches(file, TYPES), pa.schema(TYPES)).drop_null()
        acceleration, rotation = np.split(numbers(table, SIGNALS), 2)
        labels = self.codes(file, table["label"].to_numpy(), ACTIVITIES | {"": None})
        samples = np.vstack([acceleration / G_MS2, np.degrees(rotation)])
        return table["timestamp"].to_numpy(), Trial(samples, labels)


def find(files: Sequence[Location]) -> list[Source]:
    return [MobiActSource(subject, own, CHANNELS) for subject, own in by_subject(files, TRIAL_PATH)]
