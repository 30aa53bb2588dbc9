"""The label codes and known faults of HARTH (Logacjov et al. 2021) and HAR70+ (Ustad et al. 2023)."""

from dataclasses import replace

from weeklong.channels import sensors
from weeklong.recordings.recording import Chunk, Recording, relabelled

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


def name_codes(recording: Recording) -> Recording:
    """Codes take HARTH's meaning in a recording that has only HARTH's sensors."""
    if not set(sensors(recording.channels)) <= set(SENSORS):
        return recording

    def rename(chunk: Chunk) -> Chunk:
        if NAMES.keys() & set(chunk.label_names):
            recording.findings.notes["codes"] = "Label codes take HARTH's meaning: 1 is walking, 7 sitting."
        return relabelled(chunk, NAMES, {})

    return replace(recording, streams=tuple(stream.map(rename) for stream in recording.streams))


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
    recording.findings.notes["restamped"] = "Restamped from 100 to 50 Hz, as in later versions of HARTH."
    slowed = stream.map(lambda chunk: replace(chunk, times_ns=start_ns + 2 * (chunk.times_ns - start_ns)))
    return replace(recording, streams=(replace(slowed, rate_hz=RATE_HZ),))
