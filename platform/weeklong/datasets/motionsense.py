"""MotionSense (Malekzadeh et al. 2019): a phone in a trouser pocket.

In the A folder, acceleration is `gravity` + `userAcceleration`.
"""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from weeklong.channels import AXES, acceleration_channels, gyroscope_channels
from weeklong.datasets.published import PublishedSource, by_subject
from weeklong.datasets.trials import Trial, read_columns
from weeklong.recordings.recording import Findings, Source
from weeklong.storage import Location

CHANNELS = acceleration_channels("pocket") + gyroscope_channels("pocket")
ACTIVITIES = {
    "dws": "stairs_down",
    "ups": "stairs_up",
    "wlk": "walking",
    "jog": "running",
    "sit": "sitting",
    "std": "standing",
}
COLUMNS = [f"{part}.{axis}" for part in ("gravity", "userAcceleration", "rotationRate") for axis in AXES]
TRIAL = rf"/(?:{'|'.join(ACTIVITIES)})_\d+/sub_(\d+)\.csv"
MOTION_PATH = re.compile(rf"(.*)(?<!B_Accelerometer_data)(?<!C_Gyroscope_data){TRIAL}")
ACCELEROMETER_PATH = re.compile(rf"(.*/B_Accelerometer_data){TRIAL}")
EXTRAS = {TRIAL: "The same trial is read from another folder."}


class MotionSenseSource(PublishedSource):
    label_names = tuple(ACTIVITIES.values())

    def trials(self, findings: Findings) -> Iterator[Trial]:
        for file in self.files:
            if self.channels == CHANNELS:
                columns = read_columns(file, COLUMNS, delimiter=",", header=True)
                gravity, movement, rotation = np.split(columns, 3)
                samples = np.vstack([gravity + movement, np.degrees(rotation)])
            else:
                samples = read_columns(file, AXES, delimiter=",", header=True)
            activity = list(ACTIVITIES).index(file.path.split("/")[-2].partition("_")[0])
            yield Trial(samples, np.full(samples.shape[1], activity, np.int16))


def find(files: Sequence[Location]) -> list[Source]:
    """`A_DeviceMotion_data`, or else `B_Accelerometer_data`, which has the same trials and no gyroscope."""
    for path, channels in ((MOTION_PATH, CHANNELS), (ACCELEROMETER_PATH, CHANNELS[:3])):
        if found := by_subject(files, path):
            return [MotionSenseSource(subject, own, channels) for subject, own in found]
    return []
