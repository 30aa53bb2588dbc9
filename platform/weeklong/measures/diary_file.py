"""Reading a diary: events that each last until the next, or rows of start, end and context."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, time, timedelta, timezone
from functools import lru_cache
from itertools import pairwise

import pyarrow as pa

from weeklong.errors import InputError
from weeklong.measures.diary import BED, LEFT_OUT, OFF, UNLISTED, Entry
from weeklong.recordings.clocks.stamps import YEAR_LAST, stamps_like
from weeklong.recordings.ids import match_ids
from weeklong.recordings.labels.layouts import COLUMNS as LABEL_COLUMNS
from weeklong.recordings.tables.columns import snake_case
from weeklong.recordings.tables.sheet import Sheet
from weeklong.storage import Location

ID = ("id", "subject", "subject_id", "subjectid", "participant", "participant_id", "person")
EVENT = ("event", "context", "domain", "activity", "label")
MEANINGS = dict.fromkeys(("night", "bed", "bedtime", "in_bed", "sleep"), BED) | {"start": UNLISTED}
MEANINGS |= dict.fromkeys(("mnw", "nw", "not_worn", "non_wear", "nonwear"), OFF)
MEANINGS |= dict.fromkeys(("x", "exclude", "excluded", "stop"), LEFT_OUT)
MAX_DOMAINS = 50
CLOCK = re.compile(r"(\d\d?)(?:[:.h]?(\d\d))?(?:[:.](\d\d)(?:[.,]\d+)?)?\s*(?:([ap])\.?m\.?)?", re.IGNORECASE)
EPOCH, SHEET_EPOCH = datetime(1970, 1, 1), datetime(1899, 12, 30)


@dataclass(frozen=True)
class Diary:
    file: Location
    rows: dict[str, list[tuple[int, Entry]]]
    """By the ID as it is written, each with its number. A diary with no IDs has the empty one."""
    has_ends: bool

    def match(self, subjects: Collection[str]) -> tuple[dict[str, list[Entry]], list[str]]:
        """Return each subject's entries, and a warning for each ID that is not exactly a subject's."""
        found: dict[str, list[tuple[int, Entry]]] = defaultdict(list)
        warnings = []
        for own, fits in match_ids(self.rows, subjects).items():
            fits, where = fits if own else list(subjects), f"{self.file}, row {self.rows[own][0][0]}"
            if len(fits) == 1:
                found[fits[0]] += self.rows[own]
                if own not in ("", fits[0]):
                    warnings.append(f"{where}: the ID {own[:40]!r} is taken for the subject {fits[0]!r}.")
            else:
                fault = f"the ID {own[:40]!r} fits {'no' if not fits else 'more than one'} recording"
                warnings.append(f"{where}: {fault if own else 'there is no ID'}.")
        if not found:
            raise InputError(f"{warnings[0]} Write each ID as its subject is named, such as {min(subjects)}.")
        in_order = _intervals if self.has_ends else _events
        return {subject: in_order(self.file, sorted(rows)) for subject, rows in found.items()}, warnings


def read_diary(file: Location, date_order: str | None = None, encoding: str | None = None) -> Diary:
    if not file.exists():
        raise InputError(f"{file} does not exist. Give --diary a CSV or .xlsx file.")
    sheet = Sheet.read(
        file,
        {"Event": EVENT, "Time": ("time", "datetime", "date_time", *LABEL_COLUMNS["start"])},
        encoding,
        verbatim=ID,
    )
    reader = _Reader(file, sheet, date_order)
    rows: dict[str, list[tuple[int, Entry]]] = defaultdict(list)
    for number, subject, entry in reader.rows():
        rows[subject].append((number, entry))
    if not rows:
        raise InputError(f"{file} has no row below its header.")
    if len({entry.event for own in rows.values() for _, entry in own}) > MAX_DOMAINS:
        raise InputError(
            f"{file} has over {MAX_DOMAINS} different events. Keep comments in a column of their own."
        )
    return Diary(file, dict(rows), has_ends=reader.end is not None)


def _naive(moment: datetime | None) -> datetime:
    return (moment or datetime.min).replace(tzinfo=None)


def _events(file: Location, rows: list[tuple[int, Entry]]) -> list[Entry]:
    for (_, earlier), (number, later) in pairwise(rows):
        above, here = _naive(earlier.start), _naive(later.start)
        if (
            later.event == BED
            and above.date() == here.date()
            and here < above
            and here.hour < 6
            and len(rows) > 2
        ):
            steps = [_naive(b.start) > _naive(a.start) for (_, a), (_, b) in pairwise(rows)]
            if sum(steps) >= len(steps) / 2:
                raise InputError(
                    f"{file}, row {number}: it is before the row above. After midnight, give the next date."
                )
    rows = sorted(rows, key=lambda row: _naive(row[1].start))
    for (number, one), (other_number, other) in pairwise(rows):
        if one.start == other.start and one.event != other.event and "start" not in (one.event, other.event):
            raise InputError(
                f"{file}: rows {number} and {other_number} overlap, as they have the same time. Keep one."
            )
    rows.sort(key=lambda row: (_naive(row[1].start), row[1].event != "start"))
    ends = [entry.start for _, entry in rows[1:]] + [None]
    entries = [
        Entry(one.start, end, MEANINGS.get(one.event, one.event))
        for (_, one), end in zip(rows, ends, strict=True)
    ]
    begun = next((entry.start for _, entry in rows if entry.event == "start"), None)
    return [Entry(None, begun, LEFT_OUT), *entries] if begun else entries


def _intervals(file: Location, rows: list[tuple[int, Entry]]) -> list[Entry]:
    """A mark such as not worn may lie within a domain."""
    meant = {entry._replace(event=MEANINGS.get(entry.event, entry.event)): number for number, entry in rows}
    for layer in ((OFF,), (LEFT_OUT,), None):
        own = [one for one in meant if (one.event in layer if layer else one.event not in (OFF, LEFT_OUT))]
        for one, other in pairwise(sorted(own, key=lambda entry: _naive(entry.start))):
            if _naive(other.start) < _naive(one.end):
                raise InputError(
                    f"{file}: rows {meant[one]} and {meant[other]} overlap. Give each moment one context."
                )
    return list(meant)


class _Reader:
    def __init__(self, file: Location, sheet: Sheet, date_order: str | None) -> None:
        self._file, self._sheet = file, sheet
        self.end = sheet.column(*LABEL_COLUMNS["end"])
        self._start = sheet.column(*LABEL_COLUMNS["start"], "time", "datetime", "date_time")
        self._date, self._end_date = sheet.column("date", "start_date"), sheet.column("end_date", "stop_date")
        dates = [
            found
            for _, cells in sheet.rows
            for at in (self._date, self._start, self.end, self._end_date)
            if at is not None and (found := YEAR_LAST.match(cells[at]))
        ]
        orders = ("dmy" if int(one[1]) > 12 else "mdy" for one in dates if max(int(one[1]), int(one[2])) > 12)
        self._order = date_order or next(orders, None)

    def rows(self) -> Iterator[tuple[int, str, Entry]]:
        """An empty ID or date is that of the row above."""
        subject = day = ""
        columns = (
            self._sheet.column(*ID),
            self._date,
            self._start,
            self._end_date,
            self.end,
            self._sheet.column(*EVENT),
        )
        for number, cells in self._sheet.rows:
            own, date, start, end_date, end, event = ("" if at is None else cells[at] for at in columns)
            subject, day = own or subject, date or (day if own in ("", subject) else "")
            if not (start or end):  # a line that was prepared and never filled in
                continue
            try:
                if not event:
                    raise ValueError("it has no event")
                first = _moment(day, start, self._order)
                last = (
                    None if self.end is None else _moment(end_date or f"{first:%Y-%m-%d}", end, self._order)
                )
                if last and not end_date and _clock(end) is not None and _naive(last) <= _naive(first):
                    last += timedelta(1)
                if last and _naive(last) < _naive(first):
                    raise ValueError("the end is before the start")
            except ValueError as error:
                raise InputError(f"{self._file}, row {number}: {error}.") from None
            yield number, subject, Entry(first, last, snake_case(event.strip(".!*\0"))[:60])


def _moment(day: str, text: str, order: str | None) -> datetime:
    clock = _clock(text)
    if clock is None and not re.search(r"\d{5}|\d[-/. ]+\w+[-/., ]+\d", text):
        raise ValueError(f"{text[:40]!r} is no time. Write it as 07:30")
    if clock is None:
        return _stamp(text, order)
    if not day:
        raise ValueError("it has no date")
    return datetime.combine(_stamp(day, order), time()) + clock


def _clock(text: str) -> timedelta | None:
    if re.fullmatch(r"0[.,]\d{3,}|0[.,]5", text):  # a spreadsheet's share of a day
        return timedelta(seconds=round(86_400 * float(text.replace(",", "."))))
    if not (found := CLOCK.fullmatch(re.sub(r"^(1899|1900)-\S+ |^kl\.? *", "", text))):
        return None
    hours, minutes, seconds = (int(part or 0) for part in found.groups()[:3])
    hours = hours % 12 + 12 * (found[4].lower() == "p") if found[4] else hours
    clock = timedelta(hours=hours, minutes=minutes, seconds=seconds)
    return clock if max(minutes, seconds) < 60 and clock <= timedelta(1) else None


@lru_cache(maxsize=4096)
def _stamp(text: str, order: str | None) -> datetime:
    if (date := YEAR_LAST.match(text)) and order is None and int(date[1]) != int(date[2]):
        raise ValueError(
            f"the date {date[0]} may have the day or the month first. Give --date-order dmy or mdy"
        )
    with suppress(ValueError, OverflowError):
        if re.fullmatch(r"[34567]\d{4}([.,]\d+)?", text):
            return SHEET_EPOCH + timedelta(seconds=round(86_400 * float(text.replace(",", "."))))
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            cells = pa.array([re.sub(r"^(\d\d?\.\d\d?\.\d\d)$", r"\1 00:00", text)])
            stamps = stamps_like(cells, None, order or "dmy", sparse=True)
            moment = EPOCH + timedelta(microseconds=int(stamps.parse(cells)[0]) // 1000)
            if stamps.utc_offset_ns is not None:
                moment = moment.replace(tzinfo=timezone(timedelta(microseconds=stamps.utc_offset_ns // 1000)))
        if 1990 <= moment.year < 2100:
            return moment
    raise ValueError(f"{text[:40]!r} is no date. Write it as 2024-03-31")
