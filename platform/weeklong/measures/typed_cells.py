"""Dates and times of day as people type them into a diary, a sleep log or a list of edits."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, time, timedelta, timezone
from functools import lru_cache

import pyarrow as pa

from weeklong.recordings.clocks.stamps import YEAR_LAST, stamps_like

CLOCK = re.compile(r"(\d\d?)(?:[:.h]?(\d\d))?(?:[:.](\d\d)(?:[.,]\d+)?)?\s*(?:([ap])\.?m\.?)?", re.IGNORECASE)
EPOCH, SHEET_EPOCH = datetime(1970, 1, 1), datetime(1899, 12, 30)


class OpenDateOrderError(Exception):
    """No cell is at fault, so the user must be asked."""


def date_order_in(cells: Iterable[str]) -> str | None:
    """Return the order that the first date with a day over 12 shows."""
    dates = filter(None, map(YEAR_LAST.match, cells))
    orders = ("dmy" if int(one[1]) > 12 else "mdy" for one in dates if max(int(one[1]), int(one[2])) > 12)
    return next(orders, None)


def naive(moment: datetime | None) -> datetime:
    return (moment or datetime.min).replace(tzinfo=None)


def span_of(
    day: str, start: str, end: str, order: str | None, end_day: str = ""
) -> tuple[datetime, datetime]:
    """An end that is only a time of day is the first such time after the start."""
    first = moment_of(day, start, order)
    last = moment_of(end_day or f"{first:%Y-%m-%d}", end, order)
    if not end_day and clock_of(end) is not None and naive(last) <= naive(first):
        last += timedelta(1)
    if naive(last) < naive(first):
        raise ValueError("the end is before the start")
    return first, last


def moment_of(day: str, text: str, order: str | None) -> datetime:
    """Raise `ValueError`, with the cause in words, for cells that are no time."""
    if not text:
        raise ValueError("a time is blank")
    clock = clock_of(text)
    if clock is None and not re.search(r"\d{5}|\d[-/. ]+\w+[-/., ]+\d", text):
        raise ValueError(f"{text[:40]!r} is no time. Write it as 07:30")
    if clock is None:
        return stamp_of(text, order)
    if not day:
        raise ValueError("it has no date")
    return datetime.combine(stamp_of(day, order), time()) + clock


def clock_of(text: str) -> timedelta | None:
    if re.fullmatch(r"0[.,]\d{3,}|0[.,]5", text):  # a spreadsheet's share of a day
        return timedelta(seconds=round(86_400 * float(text.replace(",", "."))))
    if not (found := CLOCK.fullmatch(re.sub(r"^(1899|1900)-\S+ |^kl\.? *", "", text))):
        return None
    hours, minutes, seconds = (int(part or 0) for part in found.groups()[:3])
    hours = hours % 12 + 12 * (found[4].lower() == "p") if found[4] else hours
    clock = timedelta(hours=hours, minutes=minutes, seconds=seconds)
    return clock if max(minutes, seconds) < 60 and clock <= timedelta(1) else None


@lru_cache(maxsize=4096)
def stamp_of(text: str, order: str | None) -> datetime:
    if (date := YEAR_LAST.match(text)) and order is None and int(date[1]) != int(date[2]):
        raise OpenDateOrderError(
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
