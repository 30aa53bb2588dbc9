"""WISDM v1.1 (Kwapisz et al. 2010) and its 2019 successor (Weiss et al., UCI 507): a phone in a pocket.

Incomplete lines are counted and left out. The 2019 watches are read only when their folder is given without the
phones'. Gyroscopes are not read.
"""

import re
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from weeklong.channels import acceleration_channels
from weeklong.datasets.published import G_MS2, PublishedSource, not_as_published, read_whole
from weeklong.datasets.trials import Trial
from weeklong.recordings.recording import Findings, Source
from weeklong.storage import Location

ACTIVITIES = {
    "Walking": "walking",
    "Jogging": "running",
    "Upstairs": "stairs_up",
    "Downstairs": "stairs_down",
    "Sitting": "sitting",
    "Standing": "standing",
    "A": "walking",
    "B": "running",
    "C": "stairs",
    "D": "sitting",
    "E": "standing",
    "F": "typing",
    "G": "brushing_teeth",
    "H": "eating_soup",
    "I": "eating_chips",
    "J": "eating_pasta",
    "K": "drinking",
    "L": "eating_sandwich",
    "M": "kicking",
    "O": "playing_catch",
    "P": "dribbling",
    "Q": "writing",
    "R": "clapping",
    "S": "folding_clothes",
}
ONE_FILE = "/WISDM_ar_v1.1_raw.txt"
SENSORS = {"phone": "pocket", "watch": "wrist"}
"""The first device that is there is read."""
NUMBER = r", *(-?\d*\.?\d+(?:[eE][-+]?\d+)?)"
SAMPLE = re.compile(rf"(\w+),(\d{{1,18}}){NUMBER * 3}[,\s]*")
EXTRAS = {
    r"/data_\d+_accel_watch\.txt": "The phones are read. For the watches, give raw/watch alone.",
    r"/data_\d+_gyro_(phone|watch)\.txt": "WISDM's gyroscopes are not read.",
    r"\.arff|/arffmagic[^/]*/.*|_about\.txt|/activity_key\.txt": "Features, or notes on the data set.",
}


class WisdmSource(PublishedSource):
    rate_hz = 20.0
    label_names = tuple(dict.fromkeys(ACTIVITIES.values()))

    def trials(self, findings: Findings) -> Iterator[Trial]:
        (file,) = self.files
        lines = re.findall(rf"\n{re.escape(self.subject)},(.*)", _one_sample_a_line(file))
        cells = [match.groups() for line in lines if (match := SAMPLE.fullmatch(line))]
        if not cells:
            raise not_as_published(file, "it has no samples of this subject")
        if len(cells) < len(lines):
            findings.note("lines", f"Left out {len(lines) - len(cells):,} incomplete lines.")
        labels, times_ns, *axes = zip(*cells, strict=True)
        trial = Trial(np.array(axes, np.float64) / G_MS2, self.codes(file, np.array(labels), ACTIVITIES))
        return self.regular([(np.array(times_ns, np.int64), trial)], findings)


def _one_sample_a_line(file: Location) -> str:
    """A sample ends at `;`, and some published lines hold two."""
    return "\n" + read_whole(file).decode("utf-8-sig", errors="replace").replace(";", "\n")


def _users(file: Location) -> list[str]:
    return re.findall(r"\n(\d+),[A-Z]", _one_sample_a_line(file))


def find(files: Sequence[Location]) -> list[Source]:
    sources: list[Source] = []
    for file in files:
        if file.path.endswith(ONE_FILE):
            sources += WisdmSource.each([file], acceleration_channels("pocket"), partial(_users, file))
    for device, sensor in SENSORS.items():
        name = re.compile(rf"/data_(\d+)_accel_{device}\.txt$")
        if found := [(match[1], file) for file in files if (match := name.search(file.path))]:
            sources += [WisdmSource(user, (file,), acceleration_channels(sensor)) for user, file in found]
            break
    return sources
