"""The user's own grouping: a table of subject, sensor and file."""

import os
import re
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from unicodedata import normalize

from weeklong.channels import UNNAMED_SENSOR
from weeklong.errors import InputError
from weeklong.recordings.formats import split_ending
from weeklong.recordings.naming import LABELS, read_name
from weeklong.recordings.person import ARCHIVE, PersonSource, UnclearSource
from weeklong.recordings.recording import Source
from weeklong.recordings.tables.sheet import Sheet
from weeklong.storage import Location

NAME = "files.csv"
COLUMNS = {
    "subject": ("subject", "id", "subject_id", "participant", "person"),
    "file": ("file", "path", "filename", "file_name"),
}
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
    sheet = Sheet.read(table, COLUMNS, verbatim=[*COLUMNS["subject"], *COLUMNS["file"]])
    lines: dict[str, int] = {}
    subjects: dict[str, list[tuple[str, Location]]] = defaultdict(list)
    faults: dict[str, str] = {}
    at = [sheet.column(*names) for names in (COLUMNS["subject"], SENSOR, COLUMNS["file"])]
    for line, cells in sheet.rows:
        subject, sensor, path = ("" if column is None else cells[column] for column in at)
        if not (subject and path):
            raise InputError(f"{table}, line {line}: give a subject and a file.")
        file, where = _find(folder, path), f"{table}, line {line}"
        if lines.setdefault(file.path, line) != line:
            raise InputError(f"{table}: lines {lines[file.path]} and {line} name the same file. Keep one.")
        try:
            if not file.exists():
                raise InputError(f"{where}: there is no file {file}. Give its path from {folder}.")
            subjects[subject].append((_sensor(where, sensor, file), file))
        except InputError as error:
            faults.setdefault(subject, str(error))
            subjects[subject].append((sensor, file))
    return [_source(table, subject, own, faults.get(subject)) for subject, own in subjects.items()]


def _find(folder: Location, path: str) -> Location:
    """A letter such as Å has two forms in Unicode, and a file's name may have the other one."""
    path = path.replace("\\", "/").removeprefix("./")
    files = [
        Location.of(os.path.normpath(Path(folder.path, own))) if folder.is_local else folder / own
        for own in (path, normalize("NFC", path), normalize("NFD", path))
    ]
    return next(filter(Location.exists, files), files[0])


def _source(table: Location, subject: str, entries: list[tuple[str, Location]], fault: str | None) -> Source:
    """A fault in a subject's lines skips that subject alone."""
    sensors, files = zip(*sorted(entries, key=lambda entry: (entry[0] == LABELS, entry[0])), strict=True)
    if set(sensors) == {LABELS}:
        fault = fault or f"{table} gives subject {subject} only labels. Add their recording."
    if fault:
        return UnclearSource(subject, (*filter(Location.exists, files), table), fault, listed_as=fault)
    return PersonSource(subject, files, sensors, listed_as=",".join(sensors))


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
