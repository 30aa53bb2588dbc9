"""A time line as a value for each second of its local days."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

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
ONLY_DRAWN = ("thigh_tilt_deg", "temperature_c")
"""These need fewer digits, since no measure rests on them."""
LONGEST_LISTED_GAP_DAYS = 31
Parts = Callable[[list[str] | None], Iterable[pd.DataFrame]]
"""Gives a time line's rows some at a time, with at least these columns, or with all for None."""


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
    signals: dict[str, NDArray]
    """`SIGNAL_COLUMNS`. NaN where their sensor is lacking."""
    thigh_alone: NDArray[np.bool_]
    """Whether the model had no back to go by."""

    @classmethod
    def of(cls, parts: Parts) -> "Seconds":
        """Give each second the step at its middle. Time that a clock covers twice counts once."""
        first = next(iter(parts(None)))
        zone, labels = first["start"].dt.tz, list(first.attrs["labels"])
        dates = _listed_dates(_new_steps(parts(["start", "end"])), zone)
        lengths_s = [_midnight_s(day + timedelta(1), zone) - _midnight_s(day, zone) for day in dates]
        count = sum(lengths_s)
        signals = {
            name: np.full(count, np.nan, np.float16 if name in ONLY_DRAWN else np.float32)
            for name in SIGNAL_COLUMNS
        }
        state, label, alone = (
            np.full(count, MISSING, np.int8),
            np.zeros(count, np.int16),
            np.zeros(count, bool),
        )
        seconds = cls(dates, np.cumsum([0, *lengths_s]), zone, state, label, labels, signals, alone)
        for steps in _new_steps(parts(None)):
            seconds._fill(steps, "back" in first.attrs["sensors"])
        return seconds

    def _fill(self, steps: "_Steps", has_back: bool) -> None:
        part, starts, ends = steps.part, steps.starts_ns, steps.ends_ns
        own = np.arange(self.second_at(starts[0] // 10**9), self.second_at(ends[-1] // 10**9 + 1))
        day = np.searchsorted(self.edges, own, "right") - 1
        middles_ns = (self._midnights_s[day] + own - self.edges[day]) * 10**9 + 5 * 10**8
        at = np.searchsorted(starts, middles_ns, "right") - 1
        covered = (at >= 0) & (middles_ns < ends[at])
        own, at = own[covered], steps.rows[at[covered]]
        codes, found = pd.factorize(part["activity"])
        self.labels.extend(
            label for label in found if label not in self.labels
        )  # the user may have renamed some
        self.label[own] = codes = np.array(list(map(self.labels.index, found)), np.int16)[codes[at]]
        states = np.array([ACTIVITIES.index(activity_of(label)) for label in self.labels], np.int8)
        self.state[own] = np.where(part["worn"].to_numpy()[at], states[codes], NOT_WORN)
        for name in self.signals.keys() & part.columns:
            self.signals[name][own] = part[name].to_numpy(np.float32)[at]
        # Releases before 0.3 stored no such column, and never did without a back that the person had.
        self.thigh_alone[own] = part["thigh_alone"].to_numpy()[at] if "thigh_alone" in part else not has_back

    def __len__(self) -> int:
        return len(self.state)

    def doing(self, names: Sequence[str] = ACTIVITIES) -> NDArray[np.bool_]:
        return np.isin(self.state, np.array(list(map(ACTIVITIES.index, names)), np.int8), kind="sort")

    @property
    def day(self) -> NDArray[np.int32]:
        """For each second, its place in `dates`."""
        return np.arange(len(self.dates), dtype=np.int32).repeat(np.diff(self.edges))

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


class _Steps(NamedTuple):
    """Those rows of a part that cover time which no earlier step has covered, and that time."""

    part: pd.DataFrame
    rows: NDArray[np.intp]
    starts_ns: NDArray[np.int64]
    ends_ns: NDArray[np.int64]


def _new_steps(parts: Iterable[pd.DataFrame]) -> Iterator[_Steps]:
    latest_ns = np.iinfo(np.int64).min
    for part in parts:
        starts, ends = (pd.DatetimeIndex(part[name]).as_unit("ns").asi8 for name in ("start", "end"))
        reached = np.maximum.accumulate(np.append(latest_ns, ends))
        new, latest_ns = np.flatnonzero(ends > reached[:-1]), reached[-1]
        if len(new):
            yield _Steps(part, new, np.maximum(starts, reached[:-1])[new], ends[new])


def _instant_s(wall: datetime, zone: tzinfo | None) -> int:
    if wall.tzinfo is None and zone is not None:
        wall = pd.Timestamp(wall).tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    return pd.Timestamp(wall if zone else wall.replace(tzinfo=None)).as_unit("ns").value // 10**9


def _midnight_s(day: date, zone: tzinfo | None) -> int:
    return _instant_s(datetime.combine(day, time()), zone)


def _listed_dates(steps: Iterable[_Steps], zone: tzinfo | None) -> list[date]:
    quarter_ns = 900 * 10**9  # every zone's midnight is on one
    quarters = [pd.unique(np.append(own.starts_ns, own.ends_ns - 1) // quarter_ns) for own in steps]
    found = sorted(set(pd.to_datetime(np.concatenate(quarters) * quarter_ns, utc=True).tz_convert(zone).date))
    between = (
        earlier + timedelta(ahead)
        for earlier, later in pairwise(found)
        if (later - earlier).days <= LONGEST_LISTED_GAP_DAYS
        for ahead in range(1, (later - earlier).days)
    )
    return sorted({*found, *between})
