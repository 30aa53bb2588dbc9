"""UniMiB SHAR (Micucci et al. 2017): a phone in a trouser pocket, published as windows around peaks.

Each window is a trial of 151 samples, and may overlap another.
"""

import io
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from weeklong.channels import acceleration_channels
from weeklong.datasets.published import G_MS2, PublishedSource, not_as_published, read_whole
from weeklong.datasets.trials import Trial
from weeklong.errors import InputError
from weeklong.recordings.recording import Findings, Source
from weeklong.storage import Location

LABEL_NAMES = (
    "sit_to_stand",
    "lie_to_stand",
    "walking",
    "running",
    "stairs_up",
    "jumping",
    "stairs_down",
    "stand_to_lie",
    "stand_to_sit",
    "fall_forward",
    "fall_right",
    "fall_backward",
    "fall_on_obstacle",
    "fall_protected",
    "fall_from_chair",
    "syncope",
    "fall_left",
)
WINDOW_SAMPLES = 151
EXTRAS = {r"\.(mat|m)": "All the windows are read from acc_data.mat."}


class UniMibSource(PublishedSource):
    label_names = LABEL_NAMES

    def trials(self, findings: Findings) -> Iterator[Trial]:
        own = _subjects(self.files).astype(str) == self.subject
        data_file, label_file = self.files
        windows = _matrix(data_file, "acc_data", 3 * WINDOW_SAMPLES)
        if len(windows) != len(own):
            raise not_as_published(data_file, "it has not one window for each label")
        activities = _matrix(label_file, "acc_labels", 3)[own, 0]
        labels = self.codes(label_file, activities, dict(enumerate(LABEL_NAMES, 1)))
        for window, label in zip(windows[own], labels, strict=True):
            yield Trial(window.reshape(3, -1) / G_MS2, np.full(WINDOW_SAMPLES, label, np.int16))


def _subjects(files: Sequence[Location]) -> NDArray[np.int64]:
    if len(files) < 2:
        raise InputError(f"{files[0]} needs its acc_labels.mat. Give the folder that holds both.")
    return _matrix(files[1], "acc_labels", 3)[:, 1].astype(np.int64)


def _matrix(file: Location, name: str, columns: int) -> NDArray[np.float64]:
    from scipy.io import loadmat

    content = io.BytesIO(read_whole(file))
    try:
        matrix = np.asarray(loadmat(content, variable_names=[name])[name], np.float64)
    except Exception as error:  # SciPy has no one exception for a damaged file
        raise not_as_published(file, f"it has no matrix {name}") from error
    if matrix.shape[1:] != (columns,):
        raise not_as_published(file, f"{name} does not have {columns} columns")
    return matrix


def find(files: Sequence[Location]) -> list[Source]:
    sources: list[Source] = []
    for file in files:
        if file.path.endswith("/acc_data.mat"):
            label_path = file.path.removesuffix("data.mat") + "labels.mat"
            own = [file, *(other for other in files if other.path == label_path)]
            sources += UniMibSource.each(own, acceleration_channels("pocket"), partial(_subjects, own))
    return sources
