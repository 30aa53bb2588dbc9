"""A diary's rows in each layout: events, intervals, a row for each night, or GGIR's row for each person."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from weeklong.measures.diary import BED, FIRST_EVENING, OFF, Entry
from weeklong.measures.typed_cells import clock_of, moment_of, naive, span_of, stamp_of
from weeklong.recordings.labels.layouts import COLUMNS as LABEL_COLUMNS
from weeklong.recordings.tables.columns import snake_case
from weeklong.recordings.tables.sheet import Sheet, has_columns

ID = ("id", "subject", "subject_id", "subjectid", "participant", "participant_id", "person")
EVENT = ("event", "context", "domain", "activity", "label", "type")
TIME = ("time", "datetime", "date_time", *LABEL_COLUMNS["start"])
INTO_BED = re.compile(
    r"in(to)?_?bed|(go_?|went_?)?to_?bed|bed_?time|lights_?(out|off)|time_?in_?bed|(^|_)bed($|_)"
)
ONSET = re.compile(r"onset|asleep|sleep_?(time|start)")
OUT_OF_BED = re.compile(r"out_?(of_?)?bed|g[eo]t_?up|lights_?on|rise|up_?time|time_?up")
WAKING = re.compile(r"wake|waking|woke|sleep_?end")
NOT_A_TIME = re.compile(r"date|durat|latency|qual|count|number|min(ute)?s?$|hours|after")
SMALL_HOURS = timedelta(hours=6)


class Line(NamedTuple):
    """One entry of the file, not yet parsed, so that a bad cell costs only this one."""

    number: int
    subject: str
    day: str
    """The cell that says when it was, if the entry itself cannot be read."""
    parse: Callable[[], Entry]


def is_diary_header(cells: Sequence[str]) -> bool:
    return has_columns(cells, {"event": EVENT, "time": TIME}) or all(_bed_columns(cells))


def has_ends(sheet: Sheet) -> bool:
    """Tell whether rows have ends. If not, each event lasts until the next."""
    return (
        sheet.column(*EVENT) is None
        or sheet.column(*TIME) is None
        or sheet.column(*LABEL_COLUMNS["end"]) is not None
    )


def lines_of(sheet: Sheet, order: str | None) -> Iterator[Line]:
    if has_columns(sheet.header, {"event": EVENT, "time": TIME}):
        return _events(sheet, order)
    starts, _ = _bed_columns(sheet.header)
    dates = [at for at, cell in enumerate(sheet.header) if "date" in cell.lower()]
    if len(dates) > 1 and len(starts) > 1:
        return _dated_days(sheet, dates, order)
    return _nights(sheet, dates, order)


def _subjects(sheet: Sheet) -> Iterator[tuple[int, str, list[str]]]:
    """An empty ID is that of the row above."""
    subject, at = "", sheet.column(*ID)
    for number, cells in sheet.rows:
        subject = (cells[at] if at is not None else "") or subject
        yield number, subject, cells


def _events(sheet: Sheet, order: str | None) -> Iterator[Line]:
    """An empty date is that of the person's row above."""
    names = (
        ("date", "start_date"),
        (*LABEL_COLUMNS["start"], *TIME),
        ("end_date", "stop_date"),
        LABEL_COLUMNS["end"],
        EVENT,
    )
    columns, days = [sheet.column(*own) for own in names], dict[str, str]()

    def parse(day: str, start: str, end_day: str, end: str, event: str) -> Entry:
        if not event:
            raise ValueError("it has no event")
        name = snake_case(event.strip(".!*\0"))[:60]
        if has_ends(sheet):
            return Entry(*span_of(day, start, end, order, end_day), name)
        return Entry(moment_of(day, start, order), None, name)

    for number, subject, cells in _subjects(sheet):
        day, start, end_day, end, event = ("" if at is None else cells[at] for at in columns)
        days[subject] = day = day or days.get(subject, "")
        if start or end:  # or else it is a line that was prepared and never filled in
            yield Line(number, subject, day or start, partial(parse, day, start, end_day, end, event))


def _bed_columns(header: Sequence[str]) -> tuple[list[int], list[int]]:
    """Return the columns that start and that end a time in bed. Those of the bed come before those of sleep."""
    names = {at: name for at, name in enumerate(map(snake_case, header)) if not NOT_A_TIME.search(name)}

    def fitting(pattern: re.Pattern[str], but: Sequence[int] = ()) -> list[int]:
        return [
            at for at, name in names.items() if pattern.search(name) and at not in but and "nap" not in name
        ]

    ends = fitting(OUT_OF_BED) or fitting(WAKING)
    return fitting(INTO_BED, ends) or fitting(ONSET, ends), ends


def _night(evening: datetime, start: str, end: str, order: str | None) -> Entry:
    """A bedtime in the small hours is after the midnight that follows the evening."""
    clock = clock_of(start)
    day = evening + timedelta(clock is not None and clock < SMALL_HOURS)
    if clock is None:
        return Entry(*span_of("", start, end, order), BED)
    first, until = day + clock, clock_of(end)
    if until is None:
        return Entry(first, moment_of("", end, order), BED)
    return Entry(first, day + until + timedelta(until <= clock), BED)


def _nights(sheet: Sheet, dates: list[int], order: str | None) -> Iterator[Line]:
    """A row has one night, dated by its evening unless the column says otherwise, or else all nights in order."""
    starts, ends = _bed_columns(sheet.header)
    is_morning = bool(dates and re.search("wak|morning", sheet.header[dates[0]].lower()))
    numbered = sheet.column("night", "day")

    def parse(day: str, night: int, start: str, end: str) -> Entry:
        if not dates:
            return _night(FIRST_EVENING + timedelta(night), start, end, order)
        if not day:
            raise ValueError("it has no date")
        entry = _night(stamp_of(day, order) + timedelta(night), start, end, order)
        late = naive(entry.end).date() - stamp_of(day, order).date() - timedelta(night)
        if is_morning and entry.start and entry.end:
            return entry._replace(start=entry.start - late, end=entry.end - late)
        return entry

    rows_seen: dict[str, int] = {}
    for number, subject, cells in _subjects(sheet):
        day, first = cells[dates[0]] if dates else "", rows_seen.get(subject, 0)
        rows_seen[subject] = first + 1
        if numbered is not None and re.fullmatch(r"\d{1,3}", cells[numbered]):
            first = int(cells[numbered]) - 1
        for night, (start, end) in enumerate(zip(starts, ends, strict=False), 0 if dates else first):
            if cells[start] or cells[end]:
                yield Line(
                    number, subject, day or cells[start], partial(parse, day, night, cells[start], cells[end])
                )


def _dated_days(sheet: Sheet, dates: list[int], order: str | None) -> Iterator[Line]:
    """GGIR's advanced log: after each date come that day's waking, its bedtime, and its naps and non-wear."""
    starts, ends = _bed_columns(sheet.header)
    days = [range(first, stop) for first, stop in pairwise([*dates, len(sheet.header)])]

    def night(day: str, start: str, end: str) -> Entry:
        return _night(stamp_of(day, order), start, end, order)

    def span(day: str, start: str, end: str, event: str) -> Entry:
        return Entry(*span_of(day, start, end, order), event)

    for number, subject, cells in _subjects(sheet):
        for own, following in pairwise([*days, range(0)]):
            day = cells[own[0]]
            start = next((cells[at] for at in own if at in starts), "")
            end = next((cells[at] for at in following if at in ends), "")
            if start and following and (end or cells[following[0]]):
                yield Line(number, subject, day, partial(night, day, start, end))
            for word, event in (("nap", BED), ("nonwear", OFF)):
                times = [cells[at] for at in own if word in sheet.header[at].lower()]
                for first, last in zip(times[::2], times[1::2], strict=False):
                    if first or last:
                        yield Line(number, subject, day, partial(span, day, first, last, event))


def failed(line: Line, fault: str, order: str | None) -> Entry:
    """Return the entry of a line that cannot be used. It bears on its day and the next morning, if known."""
    with suppress(ValueError):
        day = naive(stamp_of(line.day, order)).replace(hour=0, minute=0, second=0)
        return Entry(day, day + timedelta(hours=32), "", fault)
    return Entry(None, None, "", fault)
