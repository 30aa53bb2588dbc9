"""The user's own grouping: a table of subject, sensor and file."""

import os
import re
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from weeklong.channels import UNNAMED_SENSOR
from weeklong.errors import InputError
from weeklong.recordings.formats import split_ending
from weeklong.recordings.naming import LABELS, read_name
from weeklong.recordings.person import ARCHIVE, PersonSource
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
    """By its header."""
    with suppress(InputError, OSError):
        if file.path.lower().endswith((".csv", ".tsv", ".txt")):
            sheet = Sheet.read(file, COLUMNS, whole=False)
            return sheet.column("x", "back_x", "thigh_x") is None
    return False


def listed_sources(table: Location, folder: Location) -> list[Source]:
    """Paths are relative to `folder`, which holds the table."""
    sheet, lines = Sheet.read(table, COLUMNS), dict[str, int]()
    subjects: dict[str, list[tuple[str, Location]]] = defaultdict(list)
    spellings: dict[str, str] = {}
    at = [sheet.column(*names) for names in (COLUMNS["subject"], SENSOR, COLUMNS["file"])]
    for line, cells in sheet.rows:
        subject, sensor, path = ("" if column is None else cells[column] for column in at)
        if not (subject and path):
            raise InputError(f"{table}, line {line}: give a subject and a file.")
        path = path.replace("\\", "/").removeprefix("./")
        file = Location.of(os.path.normpath(Path(folder.path, path))) if folder.is_local else folder / path
        if lines.setdefault(file.path, line) != line:
            raise InputError(f"{table}: lines {lines[file.path]} and {line} name the same file. Keep one.")
        if not file.exists():
            raise InputError(f"{table}, line {line}: there is no file {file}. Give its path from {folder}.")
        subject = spellings.setdefault(subject.casefold().rstrip("."), subject)
        subjects[subject].append((_sensor(f"{table}, line {line}", sensor, file), file))
    for subject, own in subjects.items():
        if {sensor for sensor, _ in own} == {LABELS}:
            raise InputError(f"{table} gives subject {subject} only labels. Add their recording.")
        own.sort(key=lambda entry: (entry[0] == LABELS, entry[0]))
    return [
        PersonSource(subject, tuple(file for _, file in own), tuple(sensor for sensor, _ in own))
        for subject, own in subjects.items()
    ]


def _sensor(where: str, cell: str, file: Location) -> str:
    if file.path.lower().endswith((".7z", ".zip")):
        return ARCHIVE
    if not (split := split_ending(file.path.rpartition("/")[2])):
        raise InputError(f"{where}: {file} is not a kind of file that weeklong reads.")
    named = read_name(cell or split[0], may_label=True)
    sensor = (named.place if cell or named.sure else "") or cell.lower() or UNNAMED_SENSOR
    if not re.fullmatch(r"[^\W_]{1,40}(_[^\W_]{1,40})?", sensor) or "gyro" in sensor:
        raise InputError(f"{where}: {cell[:40]!r} is no name for a sensor. Write back, thigh or labels.")
    return sensor
