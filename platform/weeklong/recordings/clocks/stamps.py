"""A table's time column as nanoseconds."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache, partial
from typing import NamedTuple
from zoneinfo import available_timezones

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from weeklong.errors import InputError
from weeklong.recordings.recording import NS_PER_S
from weeklong.storage import Location

MOST_ATTEMPTS = 5000
"""To parse a group of typed times. A file that needs more has hardly any that can be read."""
NO_TIME = np.iinfo(np.int64).min
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
DAY_NS = 86_400 * NS_PER_S
LIMITS_NS = (-75 * 365 * DAY_NS, 200 * 365 * DAY_NS)
"""From 1895 to 2170, so that no difference of two times overflows."""
STAMP = (
    r"^(?:(?P<first>\d{1,4})(?P<mark>[-/. ])(?P<second>\d\d?|[a-z]{3})[-/. ](?P<third>\d{1,4})[ t,_]+)?"
    r"(?P<hour>\d\d?)[:.](?P<minute>\d\d)(?:[:.](?P<seconds>\d\d)(?:[.,:](?P<fraction>\d{1,9})\d*)?)?"
    r"\s*(?P<half>[ap]m)?\s*(?:utc|gmt)?\s*(?P<zone>z|[+-]\d\d(?::?\d\d)?)?$"
)
YEAR_LAST = re.compile(r"(?<![\d/.:-])(\d\d?)[/-](\d\d?)[/-](?:\d\d){1,2}(?!\d)")
ZONE_HOURS = {"wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "aest": 10, "aedt": 11}
ZONE_HOURS |= {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
ZONE_NAME = r"\s*\[?\b([A-Za-z_]{3,}(?:/[A-Za-z_-]+){1,2})\]?$"
_MONTH = f"({'|'.join(MONTHS)})[a-z]*\\.?"
SPELLINGS = (
    (ZONE_NAME, ""),
    (r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +", ""),
    (r"^(\d{4})(\d\d)(\d\d)[t _-]?(\d\d):?(\d\d):?(\d\d)", r"\1-\2-\3 \4:\5:\6"),
    (rf"^{_MONTH}[-/ ](\d\d?),?[-/ ]", r"\2 \1 "),
    (rf"^(\d{{1,4}})\.?[-/ ]?{_MONTH}[-/ ,]*(\d)", r"\1-\2-\3"),
    (
        r"^(\d{1,4}[-/. ](?:\d\d?|[a-z]{3})[-/. ]\d{4}|\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/]\w+[-/]\d\d)$",
        r"\1 00:00",
    ),
    (r"\s*(?:utc|gmt)$", "z"),
)
"""Other ways to write a stamp, each with what brings it to the form of `STAMP`."""
DAY_ZERO = {
    "spreadsheet day numbers": (25_569, 30_000, 80_000),
    "Matlab's day numbers": (719_529, 724_000, 774_000),
}
"""The number of 1970-01-01, and the range of likely days."""


_zone_names = cache(available_timezones)


@dataclass(frozen=True)
class Stamps:
    """How a column's cells are read."""

    parse: Callable[[pa.Array], NDArray[np.int64]]
    """Raises `ValueError` if any cell is not in the column's form."""
    kind: str = "text"
    utc_offset_ns: int | None = None
    """The parsed times less UTC, if they are instants. It is the first stamp's, so summer time makes no jump."""
    zone: str | None = None
    """The name of the stamps' zone, if they give one."""
    offsets_ns: dict[int, int] = field(default_factory=dict)
    """The offset of the first and last stamp of each block that was parsed, by its instant."""


def stamps_like(cells: pa.Array, unit_ns: int | None, date_order: str | None, sparse: bool = False) -> Stamps:
    """Decide how to read a column that starts with these cells. `sparse` ones are events, and may lack seconds."""
    first = cells[0].as_py().strip()
    if re.fullmatch(r"-?\d{1,30}([.,]\d*)?([eE][+-]?\d\d?)?", first) and not _is_compact(first):
        return _numbers_like(cells, unit_ns, sparse)
    spelt = [
        (old, new)
        for old, new in SPELLINGS
        if sparse or old == ZONE_NAME or not re.match(STAMP, first.lower())
    ]
    spelt = [(old, new) for old, new in spelt if old != ZONE_NAME or re.search(old, first)]
    if (word := re.search(r"[a-z]+$", first.lower())) and word[0] in ZONE_HOURS:
        spelt += [
            (rf"\s*{name}$", f"{hours:+03d}:00") for name, hours in sorted(ZONE_HOURS.items(), key=_longest)
        ]
    if first.lower().endswith(("utc", "gmt")):
        spelt.append(SPELLINGS[-1])

    def respelt(cells: pa.Array) -> pa.Array:
        cells = pc.utf8_lower(cells)
        for old, new in spelt:
            cells = pc.replace_substring_regex(cells, old, new)
        return cells

    form = re.match(STAMP, respelt(pa.array([first]))[0].as_py())
    if form is None or not (form["first"] or form["seconds"] or sparse):
        raise ValueError("not a time")
    offset = datetime.fromisoformat(f"2000-01-01T00:00{(form['zone'] or '').upper()}").utcoffset()
    kind = pa.timestamp("ns", None if offset is None else "UTC")

    def parse(cells: pa.Array) -> pa.Array:
        try:
            cells[:1].cast(kind)  # failing on the whole column takes far longer
            return cells.cast(kind)
        except ValueError:
            return _as_iso(respelt(cells), form, date_order).cast(kind)

    if offset is None and (named := re.search(ZONE_NAME, first)):
        zone = named[1]
        return instants(lambda cells: pc.assume_timezone(parse(cells), zone, ambiguous="earliest"), cells[:1])
    offset_ns = None if offset is None else round(offset.total_seconds()) * NS_PER_S
    if offset_ns is None:
        return Stamps(lambda cells: _ns(parse(cells)))

    def offset_of(cell: pa.Array) -> int:
        written = re.match(STAMP, respelt(cell)[0].as_py())
        own = datetime.fromisoformat(
            f"2000-01-01T00:00{((written and written['zone']) or 'z').upper()}"
        ).utcoffset()
        return round(own.total_seconds()) * NS_PER_S if own else 0

    named = re.search(ZONE_NAME, first)
    return _zoned(lambda cells: _ns(parse(cells)), offset_of, cells[:1], named and named[1])


def instants(parse: Callable[[pa.Array], pa.Array], first: pa.Array) -> Stamps:
    """Read cells that `parse` makes Arrow's timestamps of, with a zone or without."""
    if parse(first).type.tz is None:
        return Stamps(lambda cells: _ns(parse(cells)))

    def offset_of(cell: pa.Array) -> int:
        return int(_ns(pc.local_timestamp(parse(cell)))[0] - _ns(parse(cell))[0])

    return _zoned(lambda cells: _ns(parse(cells)), offset_of, first, parse(first).type.tz)


def _zoned(
    utc_ns: Callable[[pa.Array], NDArray[np.int64]],
    offset_of: Callable[[pa.Array], int],
    first: pa.Array,
    zone: str | None,
) -> Stamps:
    first_offset_ns, offsets_ns = offset_of(first), {}

    def parse(cells: pa.Array) -> NDArray[np.int64]:
        times_ns = utc_ns(cells)
        for at in (0, len(cells) - 1) if len(cells) else ():
            offsets_ns[int(times_ns[at])] = offset_of(cells[at : at + 1])
        return times_ns + first_offset_ns

    is_place = zone in _zone_names() and "/" in str(zone) and not str(zone).startswith("Etc/")
    return Stamps(parse, "text", first_offset_ns, zone if is_place else None, offsets_ns)


def _ns(times: pa.Array) -> NDArray[np.int64]:
    return np.asarray(times.cast(pa.timestamp("ns", times.type.tz)).cast(pa.int64()))


def _longest(pair: tuple[str, int]) -> int:
    return -len(pair[0])


def _is_compact(text: str) -> bool:
    """As Unix time in any unit, 20240108090000 would not be in this century."""
    return bool(re.fullmatch(r"20\d\d[01]\d[0-3]\d[0-2]\d[0-5]\d[0-5]\d([.,]\d*)?", text))


def _numbers_like(cells: pa.Array, unit_ns: int | None, sparse: bool) -> Stamps:
    first = float(cells[0].as_py().replace(",", "."))
    for kind, (zero, low, high) in DAY_ZERO.items():
        if unit_ns is None and low < first < high:
            steps = np.diff(_from_numbers(cells[:1000], NS_PER_S)) / NS_PER_S
            # As seconds, such steps would be of over 10,000 samples a second.
            if (sparse and first % 1 and len(cells[0].as_py()) > 8) or (
                (steps > 0).any() and np.median(steps[steps > 0]) < 1e-4
            ):
                return Stamps(partial(_from_days, zero=zero), kind)
    if unit_ns is None and not sparse and 0 <= first < 1e16:
        steps = np.diff(_from_numbers(cells[:1000], 1))
        # In any other unit, such steps are of a quarter of an hour or more. Hours and days are those of epochs.
        if len(steps) and 9e5 < np.median(steps) < 2e8 and np.median(steps) % 3.6e6:
            return Stamps(partial(_from_numbers, unit_ns=1), "nanoseconds since the device started")
    # The unit is the one that puts the time between 1973 and 5138; smaller numbers are seconds.
    digits = len(str(int(abs(first))))
    return Stamps(
        partial(_from_numbers, unit_ns=unit_ns or NS_PER_S // 1000 ** min(max(digits - 9, 0) // 3, 3)), "Unix"
    )


def _from_days(cells: pa.Array, zero: int) -> NDArray[np.int64]:
    """To a tenth of a millisecond, since ten decimals of a day are no closer."""
    days = np.asarray(pc.replace_substring(cells, ",", ".").cast(pa.float64())) - zero
    if not (np.abs(days) < 100_000).all():
        raise ValueError("out of range")
    return np.rint(days * (DAY_NS / 100_000)).astype(np.int64) * 100_000


def needs_date_order(stamp: str) -> bool:
    """Tell whether a stamp starts with a date in numbers whose year comes last."""
    return bool(re.match(r"\D*\d\d?[-/. ]\d\d?[-/. ]\d", stamp))


def find_date_order(file: Location, first: str, texts: Iterable[str]) -> str | None:
    """Return the order of day and month, told by a number over 12 in `texts`. None if `first` needs none."""
    if not YEAR_LAST.match(first):
        return None
    unclear = None
    for text in texts:
        for date in YEAR_LAST.finditer(text):
            one, two = int(date[1]), int(date[2])
            if max(one, two) > 12:
                return "dmy" if one > 12 else "mdy"
            unclear = unclear or (date[0] if one != two else None)
    if unclear:
        raise InputError(
            f"{file}: the date {unclear} may have the day or the month first. "
            "Give --date-order dmy or --date-order mdy."
        )
    return "dmy"


def _as_iso(cells: pa.Array, form: re.Match[str], date_order: str | None) -> pa.Array:
    found = pc.extract_regex(cells, STAMP)
    if found.null_count:
        raise ValueError("not a time")

    def padded(name: str, width: int = 2) -> pa.Array:
        return pc.utf8_lpad(found.field(name), width, "0")

    def join(*parts: pa.Array | str) -> pa.Array:
        return pc.binary_join_element_wise(*parts, "")

    if not form["first"]:
        if pc.any(pc.not_equal(found.field("first"), "")).as_py():
            raise ValueError("a date among times of day")
        date: pa.Array | str = "1970-01-01"
    else:
        year, month, day = padded("third"), padded("second"), padded("first")
        if len(form["first"]) == 4:
            year, day = day, year
        elif form["second"].isdigit() and form["mark"] != "." and date_order is None:
            raise ValueError("day or month first")
        elif form["second"].isdigit() and date_order == "mdy":
            month, day = day, month
        if form["second"].isalpha():
            month = pc.utf8_lpad(pc.add(pc.index_in(month, pa.array(MONTHS)), 1).cast(pa.string()), 2, "0")
        date = join(pc.replace_substring_regex(year, r"^(\d\d)$", r"20\1"), "-", month, "-", day)
    hours, half = np.asarray(found.field("hour").cast(pa.int8())), found.field("half")
    hours = np.where(pc.equal(half, ""), hours, hours % 12 + 12 * np.asarray(pc.equal(half, "pm")))
    clock = join(pc.utf8_lpad(pa.array(hours).cast(pa.string()), 2, "0"), ":", found.field("minute"))
    seconds = join(padded("seconds"), ".", pc.utf8_rpad(found.field("fraction"), 1, "0"))
    return join(date, " ", clock, ":", seconds, pc.utf8_upper(found.field("zone"))).fill_null("")


def _from_numbers(cells: pa.Array, unit_ns: int) -> NDArray[np.int64]:
    with suppress(ValueError):
        cells[:1].cast(pa.int64())  # Failing on the whole column takes far longer.
        return np.asarray(pc.multiply_checked(cells.cast(pa.int64()), unit_ns))
    if pc.any(pc.match_substring_regex(cells, r"[eE][+-]?(\d{3}|[3-9]\d)|.{50}")).as_py():
        raise ValueError("out of range")
    # Decimals, because a float64 holds Unix seconds only to a fifth of a microsecond.
    numbers = pc.replace_substring(cells, ",", ".").cast(pa.decimal256(50, 24))
    scaled = pc.multiply(numbers, pa.scalar(unit_ns, pa.decimal256(10, 0)))
    return np.asarray(pc.round(scaled).cast(pa.int64()))


class TypedTime(NamedTuple):
    time_ns: int
    kind: str
    """As `Stamps.kind`."""
    utc_offset_ns: int | None


def typed_times(texts: Sequence[str], unit_ns: int | None, date_order: str | None) -> list[TypedTime | None]:
    """Parse the times of events as people type them, each in its own form. One that is no time gives None."""
    forms: dict[str, list[int]] = defaultdict(list)
    for at, text in enumerate(texts):
        zone = re.search(r"[+-]\d\d:?\d\d$", text) if ":" in text else None
        shape = re.sub(r"[^\W\d]+", "a", re.sub(r"\d{1,4}", "0", text[:100]))
        forms[shape + (zone[0] if zone else "")].append(at)
    times: list[TypedTime | None] = [None] * len(texts)
    waiting, attempts = list(forms.values()), 0
    while waiting and (attempts := attempts + 1) <= MOST_ATTEMPTS:
        places = waiting.pop()
        try:
            cells = pa.array([texts[at] for at in places])
            stamps = stamps_like(cells, unit_ns, date_order, sparse=True)
            for at, time_ns in zip(places, stamp_times_ns(cells, stamps).tolist(), strict=True):
                times[at] = TypedTime(time_ns, stamps.kind, stamps.utc_offset_ns)
        except (ValueError, OverflowError):  # halve them until the bad ones stand alone
            waiting += [places[len(places) // 2 :], places[: len(places) // 2]] if len(places) > 1 else []
    return times


def stamp_times_ns(cells: pa.Array, stamps: Stamps) -> NDArray[np.int64]:
    """Parse the cells. A null one gives NO_TIME."""
    known_ns = stamps.parse(cells.drop_null())
    if len(known_ns) and not LIMITS_NS[0] < known_ns.min() <= known_ns.max() < LIMITS_NS[1]:
        raise ValueError("out of range")
    if not cells.null_count:
        return known_ns
    times_ns = np.full(len(cells), NO_TIME)
    times_ns[np.asarray(cells.is_valid())] = known_ns
    return times_ns
