"""The main period in bed of each day, by the rules that ActiPASS documents."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from weeklong.measures.activities import SEDENTARY
from weeklong.measures.runs import bridged, longer_than, runs_of
from weeklong.measures.seconds import Seconds

MINUTE_S, HOUR_S = 60, 3600
BREAK_S = 20 * MINUTE_S
NIGHT_HOURS = (22, 8)
APART_S = 12 * HOUR_S


class Period(NamedTuple):
    start: int
    stop: int
    source: str = "sensors"


def main_periods(seconds: Seconds, lying: NDArray[np.bool_], given: Sequence[Period] = ()) -> list[Period]:
    """At most one ends on each day. Those that a diary has `given` come first, the longest of a day winning."""

    def rank(period: Period) -> float:
        return lying[period.start : period.stop].sum() * (1 if is_at_night(seconds, period) else 0.5)

    # A long day at a desk is no night, even where no other is found.
    found = [one for one in _candidates(seconds, lying) if rank(one) or is_at_night(seconds, one)]
    kept: list[Period] = []
    for one in sorted(given, key=lambda one: one.start - one.stop) + sorted(found, key=rank, reverse=True):
        if not any(_are_rivals(seconds, one, other) for other in kept):
            kept.append(one)
    return sorted(kept)


def is_at_night(seconds: Seconds, period: Period) -> bool:
    return not NIGHT_HOURS[1] <= seconds.time_of((period.start + period.stop) // 2).hour < NIGHT_HOURS[0]


def _are_rivals(seconds: Seconds, one: Period, other: Period) -> bool:
    near = abs(one.start + one.stop - other.start - other.stop) < 2 * APART_S
    overlap = one.start < other.stop and other.start < one.stop
    return near or overlap or seconds.day_of(one.stop - 1) == seconds.day_of(other.stop - 1)


def _candidates(seconds: Seconds, lying: NDArray[np.bool_]) -> list[Period]:
    sedentary, lying_runs = seconds.doing(SEDENTARY), runs_of(lying)
    # Turning over reads as a moment of sitting, which must not cut an hour of lying in two.
    seeds = list(zip(*longer_than(bridged(lying_runs, MINUTE_S - 1), HOUR_S), strict=True))
    for start, stop in zip(*bridged(longer_than(runs_of(sedentary), HOUR_S), MINUTE_S - 1), strict=True):
        if (sedentary[start:stop] & ~lying[start:stop]).sum() > 4 * HOUR_S:
            seeds.append((start, stop))
    starts, stops = bridged(lying_runs, BREAK_S - 1)
    periods = set()
    for start, stop in seeds:
        reached = (stops > start - BREAK_S) & (starts < stop + BREAK_S)
        periods.add(Period(int(starts[reached].min(initial=start)), int(stops[reached].max(initial=stop))))
    return [
        one
        for one in sorted(periods)
        if one.stop - one.start >= (3 if lying[one.start] and lying[one.stop - 1] else 4) * HOUR_S
    ]
