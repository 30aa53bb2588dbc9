"""HAPT (Reyes-Ortiz et al. 2015, UCI 341): a phone at the waist, in `RawData`."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from weeklong.channels import AXES, acceleration_channels, gyroscope_channels
from weeklong.datasets.trials import Trial, read_columns, trial_recording
from weeklong.errors import InputError
from weeklong.recordings.recording import UNLABELLED, ReadSettings, Recording, Source
from weeklong.storage import Location

CHANNELS = acceleration_channels("waist") + gyroscope_channels("waist")
RATE_HZ = 50.0
LABEL_NAMES = (
    "walking",
    "stairs_up",
    "stairs_down",
    "sitting",
    "standing",
    "lying",
    "stand_to_sit",
    "sit_to_stand",
    "sit_to_lie",
    "lie_to_sit",
    "stand_to_lie",
    "lie_to_stand",
)
TRIAL_PATH = re.compile(r"(.*)/(acc|gyro)_exp(\d+)_user(\d+)\.txt")
EXTRAS = {
    r"/(X|y|subject_id)_(train|test)\.txt|/features(_info)?\.txt": "Derived from the signals that are read."
}


@dataclass(frozen=True)
class HaptSource(Source):
    @contextmanager
    def open(self, settings: ReadSettings) -> Iterator[Recording]:
        yield trial_recording(CHANNELS, RATE_HZ, LABEL_NAMES, self._trials)

    def _trials(self) -> Iterator[Trial]:
        label_file = next((file for file in self.files if file.path.endswith("/labels.txt")), None)
        if label_file is None:
            raise InputError(f"There is no labels.txt beside {self.files[0]}. Copy the whole RawData folder.")
        columns = ["experiment", "user", "activity", "first", "last"]
        spans = np.nan_to_num(read_columns(label_file, columns, delimiter=" ", header=False)).astype(int).T
        experiments: dict[int, dict[str, Location]] = defaultdict(dict)
        for file in self.files:
            if match := TRIAL_PATH.fullmatch(file.path):
                experiments[int(match[3])][match[2]] = file
        for experiment, files in sorted(experiments.items()):
            parts = {
                kind: read_columns(file, AXES, delimiter=" ", header=False) for kind, file in files.items()
            }
            if len(parts) < 2 or parts["acc"].shape != parts["gyro"].shape:
                raise InputError(
                    f"{next(iter(files.values()))} has no acc or gyro twin of its length. Download it again."
                )
            labels = np.full(parts["acc"].shape[1], UNLABELLED, np.int16)
            for _, _, activity, first, last in spans[spans[:, 0] == experiment]:
                if not (1 <= activity <= len(LABEL_NAMES) and 1 <= first <= last <= len(labels)):
                    raise InputError(f"{label_file} does not fit {files['acc']}. Download both again.")
                labels[first - 1 : last] = activity - 1
            yield Trial(np.vstack([parts["acc"], np.degrees(parts["gyro"])]), labels)


def find(files: Sequence[Location]) -> list[Source]:
    by_path = {file.path: file for file in files}
    users: dict[tuple[str, int], list[Location]] = defaultdict(list)
    for file in files:
        if match := TRIAL_PATH.fullmatch(file.path):
            users[match[1], int(match[4])].append(file)
    for (folder, _), own in users.items():
        if label_file := by_path.get(f"{folder}/labels.txt"):
            own.append(label_file)
    return [HaptSource(str(user), tuple(own)) for (_, user), own in users.items()]
