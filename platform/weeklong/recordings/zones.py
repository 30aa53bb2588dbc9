"""Time zones by name, and their offsets in nanoseconds."""

import difflib
from datetime import UTC, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from weeklong.errors import InputError

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MICROSECOND = timedelta(microseconds=1)


def zone_named(name: str | None) -> tzinfo:
    """With no name, days are those of the recording's own clock."""
    try:
        return UTC if name is None else ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        near = [zone for zone in sorted(available_timezones()) if zone.lower().endswith(f"/{name}".lower())]
        near += difflib.get_close_matches(str(name), available_timezones(), n=1)
        raise InputError(
            f"--timezone {name} is not known. Give a name such as {(*near, 'Europe/Oslo')[0]}."
        ) from None


def offset_at_wall_ns(zone: tzinfo, wall_ns: int) -> int:
    """Local time less UTC when the wall clock shows this. Of a repeated hour, the first is meant."""
    return _offset_ns((EPOCH + int(wall_ns) // 1000 * MICROSECOND).replace(tzinfo=zone))


def offset_at_instant_ns(zone: tzinfo, utc_ns: int) -> int:
    return _offset_ns((EPOCH + int(utc_ns) // 1000 * MICROSECOND).astimezone(zone))


def _offset_ns(time: datetime) -> int:
    return (time.utcoffset() or timedelta()) // MICROSECOND * 1000
