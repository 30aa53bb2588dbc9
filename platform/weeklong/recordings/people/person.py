"""One person's files, opened as one recording."""

import io
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import PurePosixPath
from typing import NamedTuple

from weeklong.channels import UNNAMED_SENSOR
from weeklong.errors import InputError
from weeklong.recordings.archive import Archive, gunzipped
from weeklong.recordings.clocks.gaps import watched
from weeklong.recordings.clocks.local_time import in_zone, on_one_offset, without_summer_time
from weeklong.recordings.format import Format, RawFile
from weeklong.recordings.formats import format_of, split_ending
from weeklong.recordings.ids import without_visit
from weeklong.recordings.labels import harth
from weeklong.recordings.labels.label_file import Shift, with_labels
from weeklong.recordings.naming import LABELS, SHORT_PLACES, read_name
from weeklong.recordings.people.joining import joined
from weeklong.recordings.recording import Findings, Part, ReadSettings, Recording, Source
from weeklong.remarks import Remark, listed
from weeklong.storage import Location

ARCHIVE = "archive"
"""Stands for the sensor of an archive, whose members' names tell theirs."""
LIST_HINT = "If the names mislead, list each subject, sensor and file in a files.csv."
HEAD_BYTES = 2**16


class _Opened(NamedTuple):
    sensor: str
    file: RawFile
    by_ending: Format
    shift: Shift = Shift()


@dataclass(frozen=True)
class PersonSource(Source):
    sensors: tuple[str, ...]
    """For each file: where it was worn, if anything says so, or that it is an archive or labels."""
    shifts: tuple[Shift, ...] = ()
    """For each file, if they are listed in `files.csv`."""

    @property
    def from_device(self) -> bool:
        kinds = (split_ending(file.path) for file, *_ in self._recordings)
        return all(kind is None or kind[1].from_device for kind in kinds)

    @property
    def roles(self) -> tuple[str, ...]:
        return self.sensors

    @contextmanager
    def open(self, settings: ReadSettings) -> Iterator[Recording]:
        with ExitStack() as stack:
            findings = Findings()
            recording = _recording(list(self._opened(stack, findings)), settings, findings)
            labels = [(file, shift) for file, sensor, shift in self._listed if sensor == LABELS]
            recording = (
                with_labels(recording, without_visit(self.subject, self.visit), labels, settings)
                if labels
                else recording
            )
            recording = harth.name_codes(recording, self.subject, settings.label_codes)
            if not self.from_device:
                recording = without_summer_time(recording, settings)
            yield watched(in_zone(recording, settings), str(self.files[0]))

    def correct(self, recording: Recording) -> Recording:
        return recording if self.from_device else harth.correct(self.subject, recording)

    def describe(self, settings: ReadSettings) -> tuple[tuple[str, ...], float]:
        """In an archive, all sensors are taken to be set up like the first, since reaching one means unpacking."""
        if (
            self.sensors[0] == ARCHIVE
            and "thigh" in (members := member_sensors(archive := Archive(self.files[0]))).values()
        ):
            name = next(iter(members))
            head = RawFile.borrowed(name, io.BytesIO(archive.head(name, HEAD_BYTES)))
            with suppress(InputError):
                same = [_Opened(sensor, head, _format(name)) for sensor in sorted(set(members.values()))]
                recording = _recording(same, settings, Findings())
                return recording.channels, recording.rate_hz
        return super().describe(settings)

    @property
    def _listed(self) -> list[tuple[Location, str, Shift]]:
        return list(zip(self.files, self.sensors, self.shifts or [Shift()] * len(self.files), strict=True))

    @property
    def _recordings(self) -> list[tuple[Location, str, Shift]]:
        return [entry for entry in self._listed if entry[1] != LABELS]

    def _opened(self, stack: ExitStack, findings: Findings) -> Iterator[_Opened]:
        for file, sensor, shift in self._recordings:
            if sensor == ARCHIVE:
                if not (members := member_sensors(Archive(file))):
                    raise InputError(
                        f"{file} holds no device's file. Pack one subject's files in it, or unpack it yourself."
                    )
                if len({_owner(name) for name in members}) > 1 and UNNAMED_SENSOR in members.values():
                    raise InputError(
                        f"{file} holds {listed(list(map(repr, members)), 5)}. Pack each subject alone."
                    )
                if set(members.values()) == {"back"}:
                    raise InputError(
                        f"{file}: {next(iter(members))!r} has no thigh file to go with it. Pack both."
                    )
                contents = stack.enter_context(Archive(file).unpacked(list(members)))
                for name, own in members.items():
                    yield _Opened(
                        own, RawFile.borrowed(f"{name!r} in {file}", contents[name]), _format(name), shift
                    )
            elif file.path.lower().endswith(".gz") and _format(file.path).from_device:
                content = stack.enter_context(
                    gunzipped(file, partial(findings.doubt, "damage", part=file.path))
                )
                yield _Opened(sensor, RawFile.borrowed(str(file), content), _format(file.path), shift)
            else:
                yield _Opened(sensor, RawFile.at(file), _format(file.path), shift)


@dataclass(frozen=True)
class UnclearSource(Source):
    """Files that make no recording. It fails when opened, so the rest of the cohort goes on."""

    reason: str

    def open(self, settings: ReadSettings) -> AbstractContextManager[Recording]:
        raise InputError(self.reason)


def member_sensors(archive: Archive) -> dict[str, str]:
    """The devices' files in the order stored, each with its sensor."""
    found = {}
    for name in archive.sizes():
        path = PurePosixPath(name)
        split = split_ending(path.name)
        if split and split[1].from_device and not path.name.startswith("._") and path.suffix.lower() != ".gz":
            places = (read_name(part).place for part in (split[0], path.parent.name))
            found[name] = next((place for place in places if place in SHORT_PLACES.values()), UNNAMED_SENSOR)
    return found


def _owner(member: str) -> str:
    return read_name(PurePosixPath(member).stem).bare


def _format(name: str) -> Format:
    split = split_ending(name)
    assert split is not None
    return split[1]


def _on_true_clock(recording: Recording, shift: Shift, sensor: str, findings: Findings) -> Recording:
    shift_ns = shift.offset_ns
    if shift.start:
        shift_ns += shift.start.time_ns - recording.start_ns()
        recording = replace(recording, utc_offset_ns=shift.start.utc_offset_ns)
    if not shift_ns:
        return recording
    text = f"The {sensor}'s clock is moved by {shift_ns / 1e9:,.1f} s, as files.csv says."
    findings.add(Remark(kind="correction", topic="clock", text=text), sensor)
    return recording.shifted(shift_ns)


def _recording(files: Sequence[_Opened], settings: ReadSettings, findings: Findings) -> Recording:
    parts = []
    for sensor, file, by_ending, shift in sorted(files, key=lambda opened: opened.sensor):
        # A device's notes name their sensor. Other notes must say which file they are about.
        several = sum(other.sensor == sensor or not by_ending.from_device for other in files) > 1
        own = findings.about(PurePosixPath(file.name).name) if several else findings
        kind = format_of(file, by_ending)
        findings.formats.add(kind.name)
        recording = kind.read(file, sensor, settings, own)
        parts.append(Part(file.name, _on_true_clock(recording, shift, sensor, own)))
    return joined(on_one_offset(parts, settings, findings), findings)
