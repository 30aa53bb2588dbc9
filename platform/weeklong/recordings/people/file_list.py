"""The user's own grouping: a table of subject, sensor and file."""

import json
import os
import re
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from unicodedata import normalize

from weeklong.channels import UNNAMED_SENSOR
from weeklong.errors import InputError
from weeklong.recordings.clocks.stamps import typed_times
from weeklong.recordings.formats import split_ending
from weeklong.recordings.ids import with_visit
from weeklong.recordings.labels.label_file import Shift
from weeklong.recordings.naming import LABELS, read_name
from weeklong.recordings.people.person import ARCHIVE, PersonSource, UnclearSource
from weeklong.recordings.recording import Source
from weeklong.recordings.tables.lines import number_in
from weeklong.recordings.tables.rows import UNDATED_NS
from weeklong.recordings.tables.sheet import Sheet
from weeklong.recordings.zones import zone_named
from weeklong.storage import Location

NAME = "files.csv"
COLUMNS = {
    "subject": ("subject", "id", "subject_id", "participant", "person"),
    "file": ("file", "path", "filename", "file_name"),
}
MAX_OFFSET_S = 2e9
VISIT, ZONE = ("visit", "wave", "timepoint"), ("timezone", "time_zone", "tz")
SENSOR = ("sensor", "placement", "place", "location")


def is_file_list(file: Location) -> bool:
    """Tell a list of files by its header."""
    with suppress(InputError, OSError):
        if file.path.lower().endswith((".csv", ".tsv", ".txt")):
            sheet = Sheet.read(file, COLUMNS, whole=False)
            return sheet.column("x", "back_x", "thigh_x") is None
    return False


def listed_sources(table: Location, folder: Location) -> list[Source]:
    """Return a source for each subject of the list. Paths are relative to `folder`, which holds the table."""
    sheet = Sheet.read(table, COLUMNS, verbatim=[*COLUMNS["subject"], *COLUMNS["file"], *VISIT])
    lines: dict[str, int] = {}
    zones: dict[tuple[str, str], set[str]] = defaultdict(set)
    subjects: dict[tuple[str, str], list[tuple[str, Location, Shift]]] = defaultdict(list)
    faults: dict[tuple[str, str], str] = {}
    at = [
        sheet.column(*names)
        for names in (
            COLUMNS["subject"],
            SENSOR,
            COLUMNS["file"],
            ("start",),
            ("offset_s", "offset"),
            VISIT,
            ZONE,
        )
    ]
    for line, cells in sheet.rows:
        person, sensor, path, start, offset, visit, zone = (
            "" if column is None else cells[column] for column in at
        )
        subject = person, visit
        if not (person and path):
            raise InputError(f"{table}, line {line}: give a subject and a file.")
        file, where = _find(folder, path), f"{table}, line {line}"
        if lines.setdefault(file.path, line) != line and not sensor.lower().startswith("label"):
            raise InputError(f"{table}: lines {lines[file.path]} and {line} name the same file. Keep one.")
        try:
            if not file.exists():
                raise InputError(f"{where}: there is no file {file}. Give its path from {folder}.")
            zones[subject] |= _zones(where, zone, zones[subject])
            subjects[subject].append((_sensor(where, sensor, file), file, _shift(where, start, offset)))
        except InputError as error:
            faults.setdefault(subject, str(error))
            subjects[subject].append((sensor, file, Shift()))
    return [
        _source(
            table,
            with_visit(*subject),
            own,
            faults.get(subject),
            subject[1],
            min(zones[subject], default=None),
        )
        for subject, own in subjects.items()
    ]


def _zones(where: str, cell: str, above: set[str]) -> set[str]:
    try:
        zone_named(cell or None)
    except InputError as error:
        raise InputError(f"{where}: {str(error).replace('--timezone', 'the time zone')}") from None
    if cell and above - {cell}:
        raise InputError(f"{where}: this recording has another time zone above. Give it one.")
    return {cell} if cell else set()


def _find(folder: Location, path: str) -> Location:
    """A letter such as Å has two forms in Unicode, and a file's name may have the other one."""
    path = path.replace("\\", "/").removeprefix("./")
    files = [
        Location.of(os.path.normpath(Path(folder.path, own))) if folder.is_local else folder / own
        for own in (path, normalize("NFC", path), normalize("NFD", path))
    ]
    return next(filter(Location.exists, files), files[0])


def _source(
    table: Location,
    subject: str,
    entries: list[tuple[str, Location, Shift]],
    fault: str | None,
    visit: str,
    zone: str | None,
) -> Source:
    """A fault in a subject's lines skips that subject alone."""
    sensors, files, shifts = zip(
        *sorted(entries, key=lambda entry: (entry[0] == LABELS, entry[0])), strict=True
    )
    if set(sensors) == {LABELS}:
        fault = fault or f"{table} gives subject {subject} only labels. Add their recording."
    if fault:
        return UnclearSource(
            subject, (*filter(Location.exists, files), table), fault, listed_as=fault, visit=visit
        )
    return PersonSource(
        subject,
        files,
        sensors,
        shifts,
        listed_as=json.dumps([sensors, shifts, zone]),
        visit=visit,
        timezone=zone,
    )


def _shift(where: str, start: str, offset: str) -> Shift:
    (time,) = typed_times([start], None, None) if start else [None]
    if start and (time is None or time.time_ns < UNDATED_NS):
        raise InputError(
            f"{where}: the start {start[:40]!r} is no date and time. Write it as 2024-03-31 14:05:09."
        )
    if not abs(offset_s := number_in(offset or "0")) < MAX_OFFSET_S:
        raise InputError(f"{where}: the offset {offset[:40]!r} is no number of seconds. Write it as -150.")
    return Shift(time, round(offset_s * 1e9))


def _sensor(where: str, cell: str, file: Location) -> str:
    if file.path.lower().endswith((".7z", ".zip")):
        return ARCHIVE
    if not (split := split_ending(file.name)):
        raise InputError(f"{where}: {file} is not a kind of file that weeklong reads.")
    named = read_name(cell or split[0], may_label=True)
    sensor = (named.place if cell or named.sure else "") or cell.lower() or UNNAMED_SENSOR
    if not re.fullmatch(r"[^\W_]{1,40}(_[^\W_]{1,40})?", sensor) or "gyro" in sensor:
        raise InputError(f"{where}: {cell[:40]!r} is no name for a sensor. Write back, thigh or labels.")
    return sensor
