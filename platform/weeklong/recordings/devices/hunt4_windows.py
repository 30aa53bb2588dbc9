"""HUNT4's windows: `<subject>/<date>_<hour>*.npz`, each holding five minutes of back and thigh at 50 Hz."""

import io
import re
import tokenize
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import PurePosixPath

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from weeklong.channels import acceleration_channels
from weeklong.errors import InputError
from weeklong.recordings.naming import natural_order
from weeklong.recordings.recording import (
    MAX_G,
    Chunk,
    Findings,
    ReadSettings,
    Recording,
    Source,
    Stream,
    regular_times_ns,
)
from weeklong.storage import Location

CHANNELS = acceleration_channels("back") + acceleration_channels("thigh")
RATE_HZ = 50.0
MAX_BYTES = 2**26
START = re.compile(r"(20\d\d)-?(\d\d)-?(\d\d)[_T ](\d\d?)(?:[-:.](\d\d)[-:.](\d\d))?(?!\d)")
DAMAGE = (zipfile.BadZipFile, zlib.error, tokenize.TokenError, EOFError, RuntimeError, SyntaxError, OSError)


@dataclass(frozen=True)
class WindowsSource(Source):
    @contextmanager
    def open(self, settings: ReadSettings) -> Iterator[Recording]:
        findings = Findings({"times": "Times come from the files' names; each window is a stretch."})
        yield Recording((Stream(CHANNELS, RATE_HZ, lambda: self._chunks(findings)),), findings)

    def _chunks(self, findings: Findings) -> Iterator[Chunk]:
        free_ns = missing = 0
        for file in self.files:
            samples = _read_window(file)
            # Windows of one hour follow each other, as their names need not give the minute.
            times_ns = regular_times_ns(max(_start_ns(file), free_ns), 0, samples.shape[1] + 1, RATE_HZ)
            free_ns = int(times_ns[-1])
            kept = (np.abs(samples) <= MAX_G).all(axis=0) & samples[3:].any(axis=0)
            if not kept.all():
                missing += int((~kept).sum())
                findings.note("incomplete", f"Left out {missing:,} rows with a missing sample.")
            if kept.any():
                yield Chunk(times_ns[:-1][kept], samples[:, kept].astype(np.float32), starts_stretch=True)


def find(files: Sequence[Location]) -> list[Source]:
    folders: dict[PurePosixPath, list[Location]] = defaultdict(list)
    for file in files:
        if file.path.lower().endswith(".npz"):
            folders[PurePosixPath(file.path).parent].append(file)
    return [
        WindowsSource(folder.name, tuple(sorted(found, key=lambda f: (_start_ns(f), natural_order(f.path)))))
        for folder, found in folders.items()
    ]


def _start_ns(file: Location) -> int:
    """0 if the name holds no date and hour."""
    if not (match := START.search(file.name)):
        return 0
    year, month, day, hour, minute, second = map(int, match.groups("0"))
    try:
        return int(np.datetime64(datetime(year, month, day, hour, minute, second), "ns").astype(np.int64))
    except ValueError:
        return 0


def _read_window(file: Location) -> NDArray[np.floating]:
    """(channel, time). The header is checked first, because `numpy.load` allocates whatever it claims."""
    too_large = InputError(f"{file} holds over 64 MB; a window has under 1 MB. Cut it into shorter windows.")
    if file.size() > MAX_BYTES:
        raise too_large
    content = file.read_bytes()
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if "arr_0.npy" not in archive.namelist():
                raise InputError(f"{file} has no array 'arr_0'. Save it with numpy.savez(file, samples).")
            with archive.open("arr_0.npy") as member:
                first_version = npy.read_magic(member) == (1, 0)
                read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
                shape, by_column, dtype = read_header(member)
                if dtype.kind != "f" or shape[1:] != (len(CHANNELS),) or shape[0] < 0:
                    raise InputError(
                        f"{file} holds {dtype} of shape {shape}. Save floats in g, of shape (samples, 6)."
                    )
                if (size := shape[0] * shape[1] * dtype.itemsize) > MAX_BYTES:
                    raise too_large
                # One byte more reaches the end, where the checksum is verified.
                values = np.frombuffer(member.read(size + 1), dtype)
        return values.reshape(shape, order="F" if by_column else "C").T
    except (ValueError, *DAMAGE) as error:
        raise InputError(f"{file} is not a whole .npz file ({str(error)[:80]}). Copy it again.") from error
