"""A time line as a value for each second of its local days."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from weeklong.measures.activities import ACTIVITIES, MISSING, NOT_WORN, activity_of
from weeklong.remarks import Remark

SIGNAL_COLUMNS = (
    "cadence_spm",
    "movement_g",
    "roll_deg",
    "spread_g",
    "thigh_tilt_deg",
    "back_tilt_deg",
    "temperature_c",
)
LONGEST_LISTED_GAP_DAYS = 31


@dataclass(frozen=True)
class Seconds:
    """The days lie end to end, also where a clock has jumped over more than a month."""

    dates: list[date]
    edges: NDArray[np.int64]
    """The first second of each day, and then the count of all."""
    zone: tzinfo | None
    state: NDArray[np.int8]
    """A place in `ACTIVITIES`, or one of the states after them."""
    label: NDArray[np.int16]
    """A place in `labels`, where the state is an activity."""
    labels: list[str]
    """All the classes that the model has."""
    signals: dict[str, NDArray[np.float32]]
    """`SIGNAL_COLUMNS`. NaN where their sensor is lacking."""
    thigh_alone: NDArray[np.bool_]
    """Whether the model had no back to go by."""

    @classmethod
    def of(cls, timeline: pd.DataFrame) -> "Seconds":
        """Give each second the step at its middle. Time that a clock covers twice counts once."""
        zone = timeline["start"].dt.tz
        starts, ends = (pd.DatetimeIndex(timeline[name]).as_unit("ns").asi8 for name in ("start", "end"))
        reached = np.append(starts[0], np.maximum.accumulate(ends)[:-1])
        new = np.flatnonzero(ends > reached)
        starts, ends = np.maximum(starts, reached)[new], ends[new]
        dates = _listed_dates(np.append(starts, ends - 1), zone)
        days_s = [np.arange(_midnight_s(day, zone), _midnight_s(day + timedelta(1), zone)) for day in dates]
        middles_ns = np.concatenate(days_s) * 10**9 + 5 * 10**8
        at = np.searchsorted(starts, middles_ns, "right") - 1
        covered, at = (at >= 0) & (middles_ns < ends[at]), new[at]
        labels = list(timeline.attrs["labels"])
        codes, found = pd.factorize(timeline["activity"])
        labels += [label for label in found if label not in labels]  # the user may have renamed some
        codes = np.array(list(map(labels.index, found)), np.int16)[codes]
        states = np.array([ACTIVITIES.index(activity_of(label)) for label in labels], np.int8)[codes]
        states[~timeline["worn"].to_numpy()] = NOT_WORN
        unknown = np.full(len(at), np.nan, np.float32)
        signals = {
            name: np.where(covered, timeline[name].to_numpy(np.float32)[at], unknown)
            if name in timeline
            else unknown
            for name in SIGNAL_COLUMNS
        }
        # Releases before 0.3 stored no such column, and never did without a back that the person had.
        lacks_back = np.full(len(timeline), "back" not in timeline.attrs["sensors"])
        alone = timeline["thigh_alone"].to_numpy() if "thigh_alone" in timeline else lacks_back
        return cls(
            dates,
            np.cumsum([0, *map(len, days_s)]),
            zone,
            np.where(covered, states[at], np.int8(MISSING)),
            codes[at],
            labels,
            signals,
            covered & alone[at],
        )

    def __len__(self) -> int:
        return len(self.state)

    def doing(self, names: Sequence[str] = ACTIVITIES) -> NDArray[np.bool_]:
        wanted = np.zeros(len(ACTIVITIES) + 3, bool)
        wanted[list(map(ACTIVITIES.index, names))] = True
        return wanted.take(self.state)

    @property
    def day(self) -> NDArray[np.intp]:
        """For each second, its place in `dates`."""
        return np.arange(len(self.dates)).repeat(np.diff(self.edges))

    def between_hours(self, first: int, stop: int) -> NDArray[np.bool_]:
        """Tell for each second whether the clock shows from one hour of the evening up to one of the morning."""
        inside = np.ones(len(self), bool)
        for day in self.dates:
            morning, evening = (self.second_of(datetime.combine(day, time(hour))) for hour in (stop, first))
            inside[morning:evening] = False
        return inside

    def span_of(self, remark: Remark) -> slice:
        if remark.start_ns is None or remark.end_ns is None:
            return slice(0, len(self))
        return slice(self.second_at(remark.start_ns // 10**9), self.second_at(remark.end_ns // 10**9))

    def remark(self, remark: Remark, span: slice) -> Remark:
        """Return the remark with these seconds as its span."""
        start_ns, end_ns = (
            self.time_of(min(second, len(self))).as_unit("ns").value for second in (span.start, span.stop)
        )
        return remark.model_copy(update={"start_ns": start_ns, "end_ns": end_ns})

    def day_of(self, second: int) -> int:
        return min(int(np.searchsorted(self.edges, second, "right")) - 1, len(self.dates) - 1)

    def time_of(self, second: int) -> pd.Timestamp:
        day = self.day_of(second)
        return pd.Timestamp(self._midnights_s[day] + second - self.edges[day], unit="s", tz=self.zone)

    def second_of(self, wall: datetime) -> int:
        """Return the second at which the local clock shows this time."""
        return self.second_at(_instant_s(wall, self.zone))

    def second_at(self, instant_s: int) -> int:
        """Return the second of a time on the time line's own clock. One outside the days gives the nearest border."""
        midnights_s = self._midnights_s
        day = max(int(np.searchsorted(midnights_s, instant_s, "right")) - 1, 0)
        return int(np.clip(self.edges[day] + instant_s - midnights_s[day], 0, self.edges[day + 1]))

    @cached_property
    def _midnights_s(self) -> NDArray[np.int64]:
        return np.array([_midnight_s(day, self.zone) for day in self.dates])


def _instant_s(wall: datetime, zone: tzinfo | None) -> int:
    if wall.tzinfo is None and zone is not None:
        wall = pd.Timestamp(wall).tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    return pd.Timestamp(wall if zone else wall.replace(tzinfo=None)).as_unit("ns").value // 10**9


def _midnight_s(day: date, zone: tzinfo | None) -> int:
    return _instant_s(datetime.combine(day, time()), zone)


def _listed_dates(times_ns: NDArray[np.int64], zone: tzinfo | None) -> list[date]:
    quarters_ns = pd.unique(times_ns // (900 * 10**9)) * 900 * 10**9  # every zone's midnight is on one
    found = sorted(set(pd.to_datetime(quarters_ns, utc=True).tz_convert(zone).date))
    between = (
        earlier + timedelta(ahead)
        for earlier, later in pairwise(found)
        if (later - earlier).days <= LONGEST_LISTED_GAP_DAYS
        for ahead in range(1, (later - earlier).days)
    )
    return sorted({*found, *between})
