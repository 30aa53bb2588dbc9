"""From a recording's clock to local days.

A sensor keeps the local time at which it was set, and knows no summer time. So the one UTC offset in
force at its start holds throughout, and a local day can have 23 or 25 hours.
"""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo

from weeklong.zones import EPOCH, MICROSECOND, offset_at_wall_ns, zone_named


@dataclass(frozen=True)
class LocalTime:
    zone: tzinfo
    offset_ns: int
    """The recording's clock less UTC."""

    @classmethod
    def starting(cls, start_ns: int, zone_name: str | None, utc_offset_s: int | None = None) -> "LocalTime":
        """Without `utc_offset_s`, the clock is taken to have shown the zone's time at the start."""
        zone = zone_named(zone_name)
        known = zone_name is not None and utc_offset_s is not None
        return cls(zone, (utc_offset_s or 0) * 10**9 if known else offset_at_wall_ns(zone, start_ns))

    def local(self, clock_ns: int) -> datetime:
        return (EPOCH + (clock_ns - self.offset_ns) // 1000 * MICROSECOND).astimezone(self.zone)

    def borders_ns(self, day: date) -> tuple[int, int]:
        """The day's two midnights, on the recording's clock."""
        begin, end = (datetime.combine(day + timedelta(days), time(), self.zone) - EPOCH for days in (0, 1))
        return begin // MICROSECOND * 1000 + self.offset_ns, end // MICROSECOND * 1000 + self.offset_ns
