"""The study's own table of its people, such as their age, sex and group."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from weeklong.errors import InputError
from weeklong.measures.diary_layouts import ID
from weeklong.recordings.ids import match_ids
from weeklong.recordings.people.file_list import VISIT
from weeklong.recordings.tables.lines import NUMBER, number_in
from weeklong.recordings.tables.sheet import Sheet
from weeklong.settings import suggest
from weeklong.storage import Location

MAX_COLUMNS, MAX_GROUPS = 200, 12
USUAL_GROUPS = ("group", "arm", "sex", "gender")
Cell = str | float | None


@dataclass(frozen=True)
class Participants:
    columns: list[str]
    """As they are written. One that has the name of a column of ours gets a prefix."""
    numeric: set[str]
    group: str | None
    rows: dict[tuple[str, str], dict[str, Cell]]
    """By ID and visit. The ID is that of the recording, where there is one."""
    unrecorded: list[str]

    def of(self, person: str, visit: str) -> dict[str, Cell] | None:
        return self.rows.get((person, visit), self.rows.get((person, "")))


def read_participants(
    file: Location,
    people: Collection[str],
    taken: Collection[str],
    group_by: str | None,
    encoding: str | None,
) -> Participants:
    if not file.is_file():
        raise InputError(
            f"{file} does not exist. Give --participants a CSV or .xlsx file with a row for each person."
        )
    sheet = Sheet.read(file, {"subject": ("subject", *ID)}, encoding, verbatim=(*ID, *VISIT))
    id_at, visit_at = sheet.column(*ID) or 0, sheet.column(*VISIT)
    names = {
        at: f"participant_{cell}" if cell in taken else cell
        for at, cell in enumerate(sheet.header)
        if cell and at not in (id_at, visit_at)
    }
    if len(names) > MAX_COLUMNS or len(set(names.values())) < len(names):
        raise InputError(
            f"{file} has over {MAX_COLUMNS} columns, or two of one name. Keep those that you need, once each."
        )
    fits, rows = match_ids((cells[id_at] for _, cells in sheet.rows), people), {}
    recorded = [
        cells for _, cells in sheet.rows if fits[cells[id_at]]
    ]  # which leaves out a row of units or totals
    numeric = {
        name for at, name in names.items() if all(_is_number(cells[at]) for cells in recorded if cells[at])
    }
    lines: dict[tuple[str, str], int] = {}
    for line, cells in sheet.rows:
        own = fits[cells[id_at]]
        key = own[0] if len(own) == 1 else cells[id_at], "" if visit_at is None else cells[visit_at]
        if lines.setdefault(key, line) != line and key[0]:
            raise InputError(
                f"{file}: rows {lines[key]} and {line} are both {key[0][:40]!r}. Keep one, or add a column visit."
            )
        rows[key] = {name: _cell(cells[at], name in numeric) for at, name in names.items()}
    if not any(person in people for person, _ in rows):
        raise InputError(
            f"{file}: no ID fits a recording. Write each as its subject is named, such as {min(people)}."
        )
    unrecorded = list(dict.fromkeys(person for person, _ in rows if person and person not in people))
    return Participants(
        list(names.values()),
        numeric,
        _group(file, rows.values(), list(names.values()), group_by),
        rows,
        unrecorded,
    )


def _is_number(cell: str) -> bool:
    """A code with a leading zero is text, and so is a number that a float would not hold."""
    return (
        bool(NUMBER.fullmatch(cell))
        and not re.match(r"0\d", cell)
        and len(cell) < 16
        and number_in(cell) == number_in(cell)
    )


def _cell(text: str, is_number: bool) -> Cell:
    if not (is_number and _is_number(text)):
        return text or None
    return int(value) if (value := number_in(text)).is_integer() else value


def _group(
    file: Location, rows: Collection[dict[str, Cell]], columns: list[str], asked: str | None
) -> str | None:
    """Return the column by which the report describes the people."""
    by_name = {column.casefold(): column for column in columns}
    if asked and asked.casefold() not in by_name:
        raise InputError(f"--group-by: {file} has no column {asked!r}. {suggest(asked, columns)}")
    for name in [asked.casefold()] if asked else USUAL_GROUPS:
        if name in by_name and len({row[by_name[name]] for row in rows}) <= MAX_GROUPS:
            return by_name[name]
    if asked:
        raise InputError(
            f"--group-by: {asked!r} has over {MAX_GROUPS} values in {file}. Add a column of groups."
        )
    return None
