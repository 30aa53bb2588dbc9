"""The label codes and known faults of HARTH (Logacjov et al. 2021) and HAR70+ (Ustad et al. 2023)."""

import re
from collections import defaultdict
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from weeklong.channels import acceleration_channels, sensors
from weeklong.recordings.recording import Chunk, Recording, relabelled
from weeklong.recordings.tables.columns import snake_case

SENSORS = ("back", "thigh")
RATE_HZ = 50.0
CODES = {
    "walking": 1,
    "running": 2,
    "shuffling": 3,
    "stairs_up": 4,
    "stairs_down": 5,
    "standing": 6,
    "sitting": 7,
    "lying": 8,
    "cycling_seated": 13,
    "cycling_standing": 14,
}
# 130 and 140 are cycling with the legs still.
NAMES = {str(code): name for name, code in CODES.items()} | {
    "130": "cycling_seated",
    "140": "cycling_standing",
}
S006_START_NS = 1_547_251_200 * 10**9
"""2019-01-12 00:00, which tells HARTH's S006 from another study's."""


TOPIC, NOTE = "codes", "Label codes take HARTH's meaning: 1 is walking, 7 sitting."
PUBLISHED_NAME = re.compile(r"(?<![0-9A-Za-z])(S0(0[6-9]|[1-3]\d)|50[1-9]|51[0-8])(?![0-9])")
SIMULATED_NAME = re.compile(r"sim\d{3}")
STEPPING = ("walking", "running", "stairs_up", "stairs_down")
LEAST_S = 10
"""A code with less signal is not judged."""
UPRIGHT_DEGREES, LEAST_STEPPING_G = 40, 0.05


def name_codes(recording: Recording, subject: str, label_codes: str | None) -> Recording:
    """Give label codes the names that the user has stated. Else they stay codes, except in HARTH's own files.

    Those of HARTH, HAR70+ and the simulator are known by their names, and by signal that fits their codes.
    """
    if label_codes:
        return with_names(recording, label_codes)
    is_own = cache(lambda: _is_own_file(recording, subject))

    def rename(chunk: Chunk) -> Chunk:
        if not any(map(is_code, chunk.label_names)):
            return chunk
        if not is_own():
            recording.findings.note(
                TOPIC, "The labels are codes, and stay so. Name them in a label-names.csv."
            )
            return chunk
        recording.findings.note(TOPIC, NOTE)
        return relabelled(chunk, NAMES, {})

    return replace(recording, streams=tuple(stream.map(rename) for stream in recording.streams))


def is_code(label: str) -> bool:
    return label.removeprefix("-").isdecimal()


def with_names(recording: Recording, label_codes: str) -> Recording:
    """Rename labels as `--label-codes` says."""
    names = NAMES
    if label_codes != "harth":
        entries = (entry.split("=") for entry in label_codes.split(","))
        names = {str(int(code)): snake_case(name) for code, name in entries}
    return recording.relabelled(names)


def _is_own_file(recording: Recording, subject: str) -> bool:
    """This reads the recording once more, but only if its name is one of theirs."""
    stream, simulated = recording.streams[0], SIMULATED_NAME.match(subject)
    if not (simulated or PUBLISHED_NAME.search(subject)) or "thigh_x" not in stream.channels:
        return False
    if not set(sensors(recording.channels)) <= set(SENSORS):
        return False
    sums: dict[str, NDArray] = defaultdict(lambda: np.zeros((3, len(stream.channels))))
    for chunk in stream.chunks():
        for code, name in enumerate(chunk.label_names):
            if (own := chunk.samples[:, chunk.labels == code].astype(np.float64)).size:
                sums[NAMES.get(name, "unknown")] += [
                    np.full(len(own), own.shape[1]),
                    own.sum(1),
                    (own**2).sum(1),
                ]
    if "unknown" in sums or not (simulated or sums.keys() & {"standing", "sitting"}):
        return False
    means = {name: own[1:] / own[0] for name, own in sums.items() if own[0, 0] >= LEAST_S * stream.rate_hz}
    return _fits_postures(means, stream.channels)


def _fits_postures(means: dict[str, NDArray], channels: tuple[str, ...]) -> bool:
    """`means` has, for each activity, each channel's mean and mean square. HARTH's x runs along the body."""

    def axes(activity: str, sensor: str) -> NDArray:
        return means[activity][:, list(map(channels.index, acceleration_channels(sensor)))]

    def tilt_degrees(activity: str, sensor: str) -> float:
        x, y, z = axes(activity, sensor)[0]
        return float(np.degrees(np.arctan2(np.hypot(y, z), abs(x))))

    spread_g = {
        name: np.sqrt(abs((axes(name, "thigh")[1] - axes(name, "thigh")[0] ** 2).sum())) for name in means
    }
    for name in means.keys() - {"cycling_seated", "cycling_standing"}:
        if (tilt_degrees(name, "thigh") > UPRIGHT_DEGREES) != (name in ("sitting", "lying")):
            return False
        if name in STEPPING and spread_g[name] < LEAST_STEPPING_G:
            return False
    if {"walking", "standing"} <= means.keys() and spread_g["walking"] < spread_g["standing"]:
        return False
    if {"sitting", "lying"} <= means.keys() and "back_x" in channels:
        return tilt_degrees("sitting", "back") < tilt_degrees("lying", "back")
    return True


def correct(subject: str, recording: Recording) -> Recording:
    """HARTH v1.2 stamps S006 every 10 ms; its authors later restamped it to 50 Hz.

    The half-turned thighs of v1.2 are left to the orientation step. v2.0 has them mended under the same
    file names, so only the signal tells which need it.
    """
    stream, *others = recording.streams
    if subject != "S006" or others or stream.rate_hz != 2 * RATE_HZ:
        return recording
    start_ns = next(stream.chunks()).times_ns[0]
    if start_ns != S006_START_NS:
        return recording
    recording.findings.note("restamped", "Restamped from 100 to 50 Hz, as in later versions of HARTH.")
    slowed = stream.map(lambda chunk: replace(chunk, times_ns=start_ns + 2 * (chunk.times_ns - start_ns)))
    return replace(recording, streams=(replace(slowed, rate_hz=RATE_HZ),))
