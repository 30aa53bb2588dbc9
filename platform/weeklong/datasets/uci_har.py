"""UCI HAR (Anguita et al. 2013, UCI 240): a phone at the waist, published as half-overlapping windows.

`total_acc` and `body_gyro` are read. Windows that overlap and share a label are joined, so each sample is stored
once.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from weeklong.channels import AXES
from weeklong.datasets import hapt
from weeklong.datasets.published import PublishedSource, not_as_published, read_whole
from weeklong.datasets.trials import Trial
from weeklong.errors import InputError
from weeklong.recordings.recording import Findings, Source
from weeklong.storage import Location

ACTIVITIES = dict(enumerate(hapt.LABEL_NAMES[:6], 1))
SIGNALS = [f"{kind}_{axis}" for kind in ("total_acc", "body_gyro") for axis in AXES]
WINDOW_SAMPLES = 128
HALF = WINDOW_SAMPLES // 2
PATH = re.compile(rf"(.*/(train|test))/(?:Inertial Signals/)?(subject|y|{'|'.join(SIGNALS)})_\2\.txt")
EXTRAS = {
    r"/(X|body_acc_[xyz])_(train|test)\.txt|/features(_info)?\.txt": "Derived from the signals that are read."
}


class UciHarSource(PublishedSource):
    label_names = tuple(ACTIVITIES.values())

    def trials(self, findings: Findings) -> Iterator[Trial]:
        files = _by_role(self.files)
        own = _subjects(files).astype(str) == self.subject
        labels = self.codes(files["y"], _rows(files["y"], 1, own)[:, 0], ACTIVITIES)
        windows = np.stack([_rows(files[signal], WINDOW_SAMPLES, own) for signal in SIGNALS])
        windows[3:] = np.degrees(windows[3:])
        # A window continues the one before when it repeats its second half.
        repeats = np.abs(windows[:3, 1:, :HALF] - windows[:3, :-1, HALF:]).max(axis=(0, 2)) < 1e-4
        starts = np.flatnonzero(~repeats | (labels[1:] != labels[:-1])) + 1
        for run, label in zip(np.split(windows, starts, axis=1), labels[[0, *starts]], strict=True):
            samples = np.hstack([run[:, 0, :HALF], run[:, :, HALF:].reshape(len(SIGNALS), -1)])
            yield Trial(samples, np.full(samples.shape[1], label, np.int16))


def _by_role(files: Sequence[Location]) -> dict[str, Location]:
    return {match[3]: file for file in files if (match := PATH.fullmatch(file.path))}


def _subjects(files: dict[str, Location]) -> NDArray[np.int64]:
    if missing := [role for role in ("subject", "y", *SIGNALS) if role not in files]:
        raise InputError(
            f"The {missing[0]} file that goes with {next(iter(files.values()))} is missing. "
            "Give the whole UCI HAR Dataset folder."
        )
    return _rows(files["subject"], 1)[:, 0].astype(np.int64)


def _rows(file: Location, width: int, kept: NDArray[np.bool_] | None = None) -> NDArray[np.float64]:
    lines = [line for line in read_whole(file).splitlines() if line.strip()]
    if not lines or (kept is not None and len(lines) != len(kept)):
        raise not_as_published(file, f"it has {len(lines):,} lines")
    chosen = lines if kept is None else list(compress(lines, kept))
    try:
        return np.array([line.split() for line in chosen], np.float64).reshape(len(chosen), width)
    except ValueError as error:
        raise not_as_published(file, f"a line does not have {width} numbers") from error


def find(files: Sequence[Location]) -> list[Source]:
    halves: dict[str, list[Location]] = defaultdict(list)
    for file in files:
        if match := PATH.fullmatch(file.path):
            halves[match[1]].append(file)
    return [
        source
        for own in halves.values()
        for source in UciHarSource.each(own, hapt.CHANNELS, partial(_subjects, _by_role(own)))
    ]
