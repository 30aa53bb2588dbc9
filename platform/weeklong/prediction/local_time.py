"""From a recording's clock to local days.

A sensor keeps the local time at which it was set, and knows no summer time. So the one UTC offset in
force at its start holds throughout, and a local day can have 23 or 25 hours.
"""

import difflib
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from weeklong.errors import InputError

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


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


@dataclass(frozen=True)
class LocalTime:
    zone: tzinfo
    offset_ns: int
    """The recording's clock less UTC."""

    @classmethod
    def starting(cls, start_ns: int, zone_name: str | None) -> "LocalTime":
        zone = zone_named(zone_name)
        offset = (_EPOCH + start_ns // 1000 * _MICROSECOND).replace(tzinfo=zone).utcoffset() or timedelta()
        return cls(zone, offset // _MICROSECOND * 1000)

    def local(self, clock_ns: int) -> datetime:
        return (_EPOCH + (clock_ns - self.offset_ns) // 1000 * _MICROSECOND).astimezone(self.zone)

    def borders_ns(self, day: date) -> tuple[int, int]:
        """The day's two midnights, on the recording's clock."""
        begin, end = (datetime.combine(day + timedelta(days), time(), self.zone) - _EPOCH for days in (0, 1))
        return begin // _MICROSECOND * 1000 + self.offset_ns, end // _MICROSECOND * 1000 + self.offset_ns
