"""Time zones by name, and their offsets in nanoseconds."""

import difflib
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

import numpy as np

from weeklong.errors import InputError

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MICROSECOND = timedelta(microseconds=1)
COMMON_ZONES = (
    "Europe/Paris",
    "Europe/London",
    "Europe/Athens",
    "America/New_York",
    "Australia/Sydney",
    "Pacific/Auckland",
)
"""Between them, these change to and from summer time on the dates that most such countries use."""


def zone_named(name: str | None) -> tzinfo:
    """Return the zone. With no name, days are those of the recording's own clock."""
    try:
        return UTC if name is None else ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        near = [zone for zone in sorted(available_timezones()) if zone.lower().endswith(f"/{name}".lower())]
        near += difflib.get_close_matches(str(name), available_timezones(), n=1)
        raise InputError(
            f"--timezone {name} is not known. Give a name such as {(*near, 'Europe/Oslo')[0]}."
        ) from None


def offset_at_wall_ns(zone: tzinfo, wall_ns: int) -> int:
    """Return local time less UTC when the wall clock shows this. Of a repeated hour, the first is meant."""
    return _offset_ns((EPOCH + int(wall_ns) // 1000 * MICROSECOND).replace(tzinfo=zone))


def offset_at_instant_ns(zone: tzinfo, utc_ns: int) -> int:
    return _offset_ns((EPOCH + int(utc_ns) // 1000 * MICROSECOND).astimezone(zone))


def zone_with(offsets_ns: Mapping[int, int]) -> str | None:
    """Name a zone that has these offsets at these instants. Any such zone gives the same local times."""
    for name in (*COMMON_ZONES, *sorted(available_timezones())):
        if all(
            offset_at_instant_ns(ZoneInfo(name), utc_ns) == offset for utc_ns, offset in offsets_ns.items()
        ):
            return name
    return None


def first_common_change_ns(first_ns: int, last_ns: int) -> int | None:
    """Return the first hour between two times of a wall clock in which many countries change their clocks."""
    zones, day_ns = list(map(ZoneInfo, COMMON_ZONES)), 86_400 * 10**9
    for midnight_ns in range(first_ns // day_ns * day_ns, min(last_ns, first_ns + 366 * day_ns), day_ns):
        change_ns = midnight_ns + day_ns // 12
        if first_ns < change_ns < last_ns and any(
            offset_at_wall_ns(zone, midnight_ns) != offset_at_wall_ns(zone, midnight_ns + day_ns // 2)
            for zone in zones
        ):
            return change_ns
    return None


def iso_time(time_ns: int) -> str:
    return str(np.datetime64((time_ns + 500_000) // 1_000_000, "ms"))


def iso_minute(time_ns: int) -> str:
    return iso_time(int(time_ns))[:16].replace("T", " ")


def _offset_ns(time: datetime) -> int:
    return (time.utcoffset() or timedelta()) // MICROSECOND * 1000
