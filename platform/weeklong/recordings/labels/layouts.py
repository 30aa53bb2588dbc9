"""The bouts in a label file: a table of start, end and label, or what ELAN, BORIS or Label Studio exports."""

import json
import re
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import NamedTuple

from weeklong.errors import InputError
from weeklong.recordings.tables.columns import LABEL_NAMES, PERSON_NAMES, column_name
from weeklong.recordings.tables.sheet import Sheet, has_columns, text_lines
from weeklong.storage import Location

_ENDINGS = ("", "_time", "time", "_timestamp", "_datetime", "_s", "_ms", "_sec", "_msec", "_sample", "_frame")
COLUMNS = {
    "start": tuple(word + ending for word in ("start", "begin", "from", "onset") for ending in _ENDINGS),
    "end": tuple(word + ending for word in ("end", "stop", "to", "until", "offset") for ending in _ENDINGS),
    "label": (*LABEL_NAMES, "annotation", "class", "behaviour", "behavior", "timeserieslabels"),
}
BORIS_COLUMNS = {"time": ("time",), "behavior": ("behavior",), "status": ("status", "behavior_type")}
PERSON = (*PERSON_NAMES, "observation_id")
UNITS = {"ms": r"(?<![a-z.])(ms|msec|millis\w*)\b", "samples": r"sample", "frames": r"frame"}
"""How a column's name shows each unit of time but seconds."""
ELAN_FORMS = (r"\d\d:\d\d:\d\d\.\d{3}", r"\d+\.\d{1,3}", r"\d+")
"""Its forms of a time, in the order of its columns. The last is milliseconds."""


class Bout(NamedTuple):
    line: int
    start: str
    end: str
    label: str
    person: str = ""


@dataclass(frozen=True)
class Bouts:
    bouts: list[Bout]
    unit: str = ""
    """Of times that are numbers: a key of `UNITS`, or empty."""
    from_video: bool = False
    """Whether a time such as 00:01:00 is known to count from a start, and not from midnight."""


def read_bouts(file: Location, encoding: str | None) -> Bouts:
    for is_header, read in (
        (lambda cells: any(cell.startswith("Begin Time - ") for cell in cells), _elan_by_tier),
        (lambda cells: {"annotator", "id"} <= set(cells) and not has_columns(cells, COLUMNS), _label_studio),
        (lambda cells: has_columns(cells, COLUMNS), _intervals),
        (lambda cells: has_columns(cells, BORIS_COLUMNS), _boris_events),
    ):
        if sheet := Sheet.find(file, is_header, encoding, verbatim=PERSON):
            return read(file, sheet)
    if found := _elan(text_lines(file, encoding)):
        return found
    raise InputError(
        f"{file} has no header with the columns start,end,label. Add that line above the rows, or give ELAN's "
        "tab-delimited text, BORIS's events or Label Studio's CSV as the program wrote it."
    )


def _unit(name: str) -> str:
    return next((unit for unit, words in UNITS.items() if re.search(words, name.lower())), "")


def _people(sheet: Sheet) -> list[str]:
    """Return whose each row is. BORIS leaves its subject empty, or says so, where an observation has only one."""
    for name in PERSON:
        if (at := sheet.column(name)) is not None:
            people = ["" if cells[at] in ("No focal subject", "NA") else cells[at] for _, cells in sheet.rows]
            if any(people):
                return people
    return [""] * len(sheet.rows)


def _intervals(file: Location, sheet: Sheet) -> Bouts:
    start, end, label = (sheet.column(*names) or 0 for names in COLUMNS.values())
    dates = {start: sheet.column("date", "start_date"), end: sheet.column("end_date", "date", "start_date")}

    def time(cells: list[str], at: int) -> str:
        day = dates[at]
        return (
            f"{cells[day]} {cells[at]}"
            if day is not None and re.match(r"\d\d?:\d\d", cells[at])
            else cells[at]
        )

    bouts = [
        Bout(line, time(cells, start), time(cells, end), cells[label], person)
        for (line, cells), person in zip(sheet.rows, _people(sheet), strict=True)
        if re.search(r"\d", cells[start] + cells[end])
    ]
    return Bouts(bouts, _unit(sheet.header[start]))


def _boris_events(file: Location, sheet: Sheet) -> Bouts:
    """Each bout has a row where it starts and one where it stops. Point events last no time, and are left out."""
    time, label, status = (sheet.column(*names) or 0 for names in BORIS_COLUMNS.values())
    bouts, begun = [], dict[tuple[str, str], Bout]()
    for (line, cells), person in zip(sheet.rows, _people(sheet), strict=True):
        key, kind = (person, cells[label]), cells[status].upper()
        if kind == "START" and key not in begun:
            begun[key] = Bout(line, cells[time], "", cells[label], person)
        elif kind == "STOP" and key in begun:
            bouts.append(begun.pop(key)._replace(end=cells[time]))
        elif kind != "POINT":
            raise InputError(
                f"{file}, line {line}: {cells[label]!r} does not start and stop in turn. Mend that in BORIS."
            )
    for bout in begun.values():
        raise InputError(f"{file}, line {bout.line}: {bout.label!r} never stops. Mend that in BORIS.")
    return Bouts(bouts, from_video=True)


def _label_studio(file: Location, sheet: Sheet) -> Bouts:
    """Each row is a task, whose regions are JSON in one cell, and whose data file says whose they are."""
    bouts = []
    for line, cells in sheet.rows:
        data = next((cell for cell in cells if re.search(r"\.(csv|tsv|json|wav|mp[34])$", cell)), "")
        person = re.sub(r"^[0-9a-f]{8}-", "", PurePosixPath(data).stem)  # an upload gets a prefix
        try:
            for region in (one for cell in cells if cell.startswith("[{") for one in json.loads(cell)):
                (label,) = next(value for key, value in region.items() if key.endswith("labels"))
                bouts.append(Bout(line, str(region["start"]), str(region["end"]), str(label), person))
        except (ValueError, LookupError, StopIteration, AttributeError, TypeError, RecursionError):
            raise InputError(
                f"{file}, line {line}: each of Label Studio's regions must have a start, an end and one label. "
                "Label a time series or audio, and export it as CSV."
            ) from None
    return Bouts(bouts)


def _elan_by_tier(file: Location, sheet: Sheet) -> Bouts:
    """With a column for each tier, it has a header."""
    start, end = (
        next((at for at, cell in enumerate(sheet.header) if cell.startswith(word)), 0)
        for word in ("Begin", "End")
    )
    not_tiers = ("begin_time", "end_time", "duration", "file")
    tiers = [
        at for at, cell in enumerate(sheet.header) if cell and not column_name(cell).startswith(not_tiers)
    ]
    if len(tiers) != 1:
        raise InputError(
            f"{file} has {len(tiers)} of ELAN's tiers. Export only the one with this person's activities."
        )
    bouts = [Bout(line, cells[start], cells[end], cells[tiers[0]]) for line, cells in sheet.rows]
    return Bouts(bouts, _unit(sheet.header[start]), from_video=True)


def _elan(lines: list[str]) -> Bouts | None:
    """A line has the tier, the participant, the begin, end and duration in each chosen form, and the annotation."""
    bouts, unit = [], ""
    for number, line in enumerate(lines, 1):
        if not line.strip() or line.lstrip('"').startswith("#"):
            continue
        cells = [cell.strip().strip('"') for cell in line.split("\t")]
        first = next(
            (at for at in (2, 1, 0) if _elan_times(cells[at:]) and not (at and _is_clock(cells[at - 1]))),
            None,
        )
        if first is None:
            return None
        forms, count = _elan_times(cells[first:]) or (0, 0)
        unit = "ms" if cells[first].isdecimal() else ""
        person = cells[1] if first == 2 else ""
        bouts.append(Bout(number, cells[first], cells[first + forms], cells[first + count], person))
    return Bouts(bouts, unit, from_video=True) if bouts else None


def _is_clock(cell: str) -> bool:
    """Tell a time from a participant's name, which may be a whole number."""
    return any(re.fullmatch(form, cell) for form in ELAN_FORMS[:2])


def _elan_times(cells: list[str]) -> tuple[int, int] | None:
    """If the cells are times and then an annotation, return the number of forms and the number of times."""
    kinds = [
        next((at for at, form in enumerate(ELAN_FORMS) if re.fullmatch(form, cell)), None) for cell in cells
    ]
    for forms in (1, 2, 3):
        own = kinds[:forms]
        if None not in own and own == sorted(set(own), key=lambda kind: kind or 0):
            for times in (3, 2):
                if kinds[: forms * times] == own * times and len(cells) > forms * times:
                    return forms, forms * times
    return None
