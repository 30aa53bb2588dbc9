"""Other makers' files to samples and times, beside actfast. Both sides end with all of them in memory."""

import struct
import zipfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial
from importlib.metadata import version
from pathlib import Path

import actfast
import numpy as np
from numpy.typing import NDArray

from weeklong.recordings.people.grouping import find
from weeklong.recordings.recording import ReadSettings
from weeklong.storage import Location

from benchmarks.speed.races.race import Race, within

DAY_S, TINY_S = 86_400, 600
RATE_HZ, START = 50, datetime(2024, 1, 8)
Samples = tuple[NDArray[np.int64], NDArray[np.float32]]


def _counts(seconds: int) -> NDArray[np.int16]:
    return np.random.default_rng(0).normal([-256, 0, 0], 20, (seconds * RATE_HZ, 3)).astype("<i2")


def _ours(file: Path) -> Samples:
    """Our readers stream, so their chunks are copied into whole arrays."""
    times_ns, samples, done = (
        np.empty(DAY_S * RATE_HZ, np.int64),
        np.empty((3, DAY_S * RATE_HZ), np.float32),
        0,
    )
    with find([Location.of(file)], Location.of(file.parent))[0].open(ReadSettings()) as recording:
        for chunk in recording.streams[0].chunks():
            own = slice(done, done := done + len(chunk))
            times_ns[own], samples[:, own] = chunk.times_ns, chunk.samples
    return times_ns[:done], samples[:, :done].T


def _actfast(file: Path) -> Samples:
    series = next(one for one in actfast.read(file)["timeseries"].values() if "acceleration" in one)
    return series["datetime"], series["acceleration"]


def _compare(ours: Samples, theirs: Samples) -> str:
    same = within("samples (g)", np.abs(ours[1] - theirs[1]).max(), 1e-6)
    return f"{same}; {within('times (ms)', np.abs(ours[0] - theirs[0].view(np.int64)).max() / 1e6, 1)}"


def _race(work: str, file: Path) -> Race:
    return Race(
        work, f"actfast {version('actfast')}", partial(_ours, file), partial(_actfast, file), _compare
    )


def gt3x_read(folder: Path, tiny: bool) -> Iterator[Race]:
    """In records of 12 bits, the only kind that actfast reads."""
    values = (
        _counts(TINY_S if tiny else DAY_S)[:, [1, 0, 2]].reshape(-1, 3 * RATE_HZ // 2, 2).astype(np.uint16)
        & 0xFFF
    )
    one, two = values[..., 0], values[..., 1]
    payloads = (
        np.stack([one >> 4, one << 4 | two >> 8, two], axis=2).astype(np.uint8).reshape(len(values), -1)
    )
    first_s = int((START - datetime(1970, 1, 1)).total_seconds())

    def record(kind: int, time_s: int, payload: bytes) -> bytes:
        body = struct.pack("<BBIH", 0x1E, kind, time_s, len(payload)) + payload
        return body + bytes([~np.bitwise_xor.reduce(np.frombuffer(body, np.uint8)) & 0xFF])

    settings = record(
        21, first_s, struct.pack("<HHI", 1, 10, RATE_HZ) + struct.pack("<HHI", 0, 55, 0x09400000)
    )
    with zipfile.ZipFile(file := folder / "day.gt3x", "w") as archive:
        seconds = (record(0, first_s + at, own.tobytes()) for at, own in enumerate(payloads))
        archive.writestr("log.bin", settings + b"".join(seconds))
        archive.writestr(
            "info.txt", f"Serial Number: MOS2\r\nSample Rate: {RATE_HZ}\r\nAcceleration Scale: 256.0\r\n"
        )
    yield _race("a day of .gt3x at 50 Hz to samples and times", file)


def geneactiv_read(folder: Path, tiny: bool) -> Iterator[Race]:
    x, y, z = _counts(TINY_S if tiny else DAY_S).astype(np.uint16).T & 0xFFF
    pages = np.stack([x << 4 | y >> 8, y << 8 | z >> 4, z << 12], axis=1).astype(">u2").reshape(-1, 900)
    # actfast counts on the header's 59 lines.
    lines = [
        "Device Identity",
        "Device Type:GENEActiv",
        "",
        "Configuration Info",
        f"Measurement Frequency:{RATE_HZ} Hz",
    ]
    calibration = [f"{axis} {key}" for axis in "xyz" for key in ("gain:25522", "offset:272")]
    lines += ["", "Calibration Data", *calibration, "Volts:42", "Lux:886", "", "Memory Status"]
    lines += [f"Number of Pages:{len(pages)}"]
    lines += [""] * (59 - len(lines))
    for number, page in enumerate(pages):
        lines += ["Recorded Data", "Device Unique Serial Code:1", f"Sequence Number:{number}"]
        lines += [f"Page Time:{START + timedelta(seconds=6 * number)}:000", "Unassigned:", "Temperature:30.0"]
        lines += ["Battery voltage:4.1", "Device Status:Recording", f"Measurement Frequency:{RATE_HZ}.0"]
        lines.append(page.tobytes().hex().upper())
    (file := folder / "day.bin").write_text("\r\n".join([*lines, ""]), newline="")
    yield _race("a day of GENEActiv .bin at 50 Hz to samples and times", file)
