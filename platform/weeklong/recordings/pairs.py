"""Which .cwa files, archives and label files belong to one subject."""

import io
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import PurePosixPath

from weeklong.channels import UNNAMED_SENSOR
from weeklong.errors import InputError
from weeklong.recordings.archive import Archive
from weeklong.recordings.cwa import CwaFile, read_cwa
from weeklong.recordings.label_file import with_labels
from weeklong.recordings.recording import Findings, ReadSettings, Recording, Source
from weeklong.storage import Location

PAIR = ("back", "thigh")
LONE = UNNAMED_SENSOR
PLACEMENTS = {"b": "back", "lb": "back", "back": "back", "t": "thigh", "rt": "thigh", "thigh": "thigh"}
PLACED_NAME = re.compile(rf"(?:(.*)[_ -])?({'|'.join(PLACEMENTS)})", re.IGNORECASE | re.ASCII)
HUNT4_NAME = re.compile(r"(.+?)-\d{4,}_\d[\d_.-]{5,}")
"""`<id>-<serial>_<date>`"""
LABELS_ENDING = "_labels.csv"
HEAD_BYTES = 2**16


@dataclass(frozen=True)
class CwaSource(Source):
    """A file for each sensor, then the label file if there is one."""

    sensors: tuple[str, ...]

    @contextmanager
    def open(self, settings: ReadSettings) -> Iterator[Recording]:
        devices = dict(zip(self.sensors, map(CwaFile.at, self.files), strict=False))
        yield _recording(devices, self.files[len(devices) :])

    def describe(self, settings: ReadSettings) -> tuple[tuple[str, ...], float]:
        recording = _recording(dict(zip(self.sensors, map(CwaFile.at, self.files), strict=False)))
        return recording.channels, recording.rate_hz


@dataclass(frozen=True)
class ArchiveSource(Source):
    """The archive, then the label file if there is one."""

    @contextmanager
    def open(self, settings: ReadSettings) -> Iterator[Recording]:
        members = self._members()
        with Archive(self.files[0]).unpacked(list(members.values())) as contents:
            devices = {
                sensor: CwaFile.borrowed(f"{name!r} in {self.files[0]}", contents[name])
                for sensor, name in sorted(members.items())
            }
            yield _recording(devices, self.files[1:])

    def describe(self, settings: ReadSettings) -> tuple[tuple[str, ...], float]:
        """Takes the second sensor to be set up like the first, since reaching it means unpacking that."""
        members = self._members()
        head = Archive(self.files[0]).head(next(iter(members.values())), HEAD_BYTES)
        try:
            recording = _recording(dict.fromkeys(sorted(members), CwaFile.borrowed("", io.BytesIO(head))))
        except InputError:
            return super().describe(settings)
        return recording.channels, recording.rate_hz

    def _members(self) -> dict[str, str]:
        """By sensor, in the order stored."""
        names = _device_members(self.files[0])
        sensors = [_split(PurePosixPath(name))[1] for name in names]
        if reason := _fault(sensors, [repr(name) for name in names]):
            raise InputError(f"{self.files[0]}: {reason}")
        return dict(zip(sensors, names, strict=True))


@dataclass(frozen=True)
class UnpairedSource(Source):
    """Files that make no recording. It fails when opened, so the rest of the cohort goes on."""

    reason: str

    def open(self, settings: ReadSettings) -> AbstractContextManager[Recording]:
        raise InputError(self.reason)


def find(files: Sequence[Location]) -> list[Source]:
    """One source for each subject that has .cwa files or an archive, in whichever subfolders they are."""
    devices: dict[str, list[tuple[str, Location]]] = defaultdict(list)
    archives: dict[str, list[Location]] = defaultdict(list)
    labels: dict[str, list[Location]] = defaultdict(list)
    for file in files:
        path = PurePosixPath(file.path)
        if path.suffix.lower() == ".cwa":
            stem, sensor = _split(path)
            devices[stem].append((sensor, file))
        elif path.suffix.lower() == ".7z" or (path.suffix.lower() == ".zip" and _may_hold_devices(file)):
            archives[path.stem].append(file)
        elif path.name.lower().endswith(LABELS_ENDING):
            labels[path.name[: -len(LABELS_ENDING)]].append(file)
    subjects: dict[str, list[tuple[str, Location]]] = defaultdict(list)
    for stem, found in devices.items():
        # Two sensors never share a serial, so a stem that both have is all the subject's name.
        hunt4 = HUNT4_NAME.fullmatch(stem) if len(found) == 1 and found[0][0] != LONE else None
        subjects[hunt4[1] if hunt4 else stem] += found
    return [
        _source(
            subject, sorted(subjects[subject], key=lambda own: own[0]), archives[subject], labels[subject]
        )
        for subject in sorted({*subjects, *archives})
    ]


def with_companions(file: Location, beside: Sequence[Location]) -> list[Location]:
    """A .cwa file, and those beside it that are its other half and its labels."""
    candidates = [other for other in beside if other.path.lower().endswith((".cwa", LABELS_ENDING))]
    sources = find([file, *(other for other in candidates if other.path != file.path)])
    return next(list(source.files) for source in sources if file in source.files)


def alone(file: Location) -> Source:
    """A .cwa file as a recording of one sensor, even if it is named as half of a pair."""
    subject, sensor = _split(PurePosixPath(file.path))
    return CwaSource(subject, (file,), (sensor,))


def _source(
    subject: str, devices: list[tuple[str, Location]], archives: list[Location], labels: list[Location]
) -> Source:
    sensors = tuple(sensor for sensor, _ in devices)
    recordings = (*archives, *(file for _, file in devices))
    files = (*recordings, *labels)
    if len(labels) > 1:
        reason = f"{_listed(list(map(str, labels)))} label the same subject. Keep one."
    elif archives and len(recordings) > 1:
        reason = f"{_listed(list(map(str, recordings)))} are the same subject. Keep one archive or one pair."
    elif archives:
        return ArchiveSource(subject, files)
    else:
        reason = _fault(sensors, list(map(str, recordings)))
    return UnpairedSource(subject, files, reason) if reason else CwaSource(subject, files, sensors)


def _split(path: PurePosixPath) -> tuple[str, str]:
    """The name without its placement, and the sensor. A bare `back.cwa` is named after its folder."""
    placed = PLACED_NAME.fullmatch(path.stem)
    if not placed:
        return path.stem, LONE
    return placed[1] or path.parent.name, PLACEMENTS[placed[2].lower()]


def _fault(sensors: Sequence[str], names: Sequence[str]) -> str:
    """Why these files are neither a pair, a thigh nor a lone sensor; empty if they are."""
    if tuple(sorted(sensors)) in (PAIR, (LONE,), ("thigh",)):
        return ""
    if not sensors:
        return "it holds no .cwa file. Pack one subject's files in it, or move it away."
    if len(sensors) == 1:
        return f"{names[0]} has no thigh file (_T.cwa) to go with it. Add that, or take the placement out of the name."
    return f"{_listed(names)} do not make one pair. Give each subject one <id>_B.cwa and one <id>_T.cwa."


def _listed(names: Sequence[str]) -> str:
    shown = [*names[:4], f"{len(names) - 4:,} more"] if len(names) > 5 else names
    return f"{', '.join(shown[:-1])} and {shown[-1]}"


def _device_members(archive: Location) -> list[str]:
    return [
        name
        for name in Archive(archive).sizes()
        if name.lower().endswith(".cwa") and not PurePosixPath(name).name.startswith("._")
    ]


def _may_hold_devices(archive: Location) -> bool:
    """A .zip is as often a data set's download. One that cannot be listed is kept, to be reported."""
    try:
        return bool(_device_members(archive))
    except (InputError, OSError):
        return True


def _recording(devices: Mapping[str, CwaFile], labels: Sequence[Location] = ()) -> Recording:
    findings = Findings()
    streams = [read_cwa(file, sensor, findings) for sensor, file in devices.items()]
    if labels:
        streams[0] = with_labels(streams[0], labels[0], findings)
    return Recording(tuple(streams), findings)
