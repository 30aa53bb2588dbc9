"""Each night's time in bed and sleep, and why a night, and the days that it touches, may be doubted."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from weeklong.measures.activities import MISSING, SEDENTARY
from weeklong.measures.bed import (
    HOUR_S,
    MUCH_S,
    NIGHT_HOURS,
    SHORTEST_NIGHT_S,
    Beds,
    Period,
    as_edited,
    find_beds,
    is_cut,
)
from weeklong.measures.diary import Marked
from weeklong.measures.lying import lying_by_thigh, rests_in
from weeklong.measures.runs import bridged, longer_than, mask_of, runs_of
from weeklong.measures.seconds import Seconds
from weeklong.measures.sleep import asleep

Flags = NDArray[np.bool_]
UNSEEN_SHARE = 0.1
LONGEST_H = 16
RECLINED_DEG = 55
"""On pillows, a model may say sitting. For finding the bed, a trunk that leans so far lies."""
DISAGREEMENT_S = HOUR_S
MOST_AWAKE_IN_BED_S = 1.5 * HOUR_S
"""Outside the sleep interval. It counts as sedentary time, but a restless leg or a noisy sensor gives it too."""
LITTLE_SLEEP = "long awake in bed"
NOT_SEEN, UNCLEAR, LONG_REST, DIARY_DISAGREES = (
    "night not seen",
    "night unclear",
    "long rest",
    "diary disagrees",
)


class Concern(NamedTuple):
    """A flag for the days that a span of seconds touches, and the reason in words."""

    flag: str
    span: slice
    reason: str = ""


@dataclass(frozen=True)
class Nights:
    rows: list[dict[str, Any]]
    periods: list[Period]
    in_bed: Flags
    in_interval: Flags
    """From each night's first sleep to its last."""
    asleep: Flags
    napping: Flags
    concerns: list[Concern]


def find_nights(marks: Marked, knows_lying: bool, empty: dict[str, str]) -> Nights:
    """`empty` has the reasons for what the model cannot give."""
    seconds, seen = marks.seconds, marks.seconds.doing()
    by_thigh = seconds.thigh_alone | (not knows_lying)
    reclined = seconds.doing(SEDENTARY) & (seconds.signals["back_tilt_deg"] > RECLINED_DEG)
    lying = (
        np.where(by_thigh, by_thigh.any() and lying_by_thigh(seconds), seconds.doing(["lying"])) | reclined
    )
    told = [
        Period(int(start), int(stop))
        for start, stop in zip(*bridged(runs_of(marks.bed), HOUR_S), strict=True)
    ]
    beds = Beds(told, marks.bed, []) if "bed" in empty else find_beds(seconds, lying, marks.bed)
    awake: Flags | bool = False
    if marks.edited_bed is not None:
        beds, awake = as_edited(beds, marks.edited_bed), marks.edited_bed < 0
        lying |= marks.edited_bed > 0
    movement_g, resting = seconds.signals["movement_g"], seconds.doing(SEDENTARY) & ("sleep" not in empty)
    sleeping, in_interval = (
        asleep(movement_g, mask_of(rests_in(beds.in_bed & resting), len(seen)) & seen),
        np.zeros(len(seconds), bool),
    )

    rows, concerns = [], [Concern(LONG_REST, rest.span) for rest in beds.unsettled]
    for period in beds.periods:
        own = [*_doubts(seconds, period, seen, lying | by_thigh), *_disagreement(period, told, seen)]
        concerns += own
        row: dict[str, Any] = {"date": seconds.dates[seconds.day_of(period.stop - 1)], "complete": not own}
        row |= {"source": "diary" if marks.bed[period.span].any() else "sensors"}
        row |= {"reason": " ".join([*(concern.reason for concern in own), empty.get("sleep", "")]).strip()}
        row |= {"into_bed": seconds.time_of(period.start), "out_of_bed": seconds.time_of(period.stop)}
        row["in_bed_min"] = beds.in_bed[period.span].sum() / 60
        if "sleep" not in empty and seen[period.span].any():
            row |= _sleep(seconds, period, sleeping, in_interval, row["in_bed_min"])
            if (beds.in_bed & seen & ~in_interval)[period.span].sum() > MOST_AWAKE_IN_BED_S:
                concerns.append(Concern(LITTLE_SLEEP, period.span))
        rows.append(row)
    for night in told:
        if len(night) >= SHORTEST_NIGHT_S and not beds.in_bed[night.span].any() and seen[night.span].any():
            concerns.append(Concern(DIARY_DISAGREES, night.span))
    for day, usual in _nights_without_a_period(seconds, beds, rows):
        reason = "No long rest was found."
        if seen[usual].mean() < 0.7:
            reason = "A sensor was off, or time is missing or excluded."
            concerns += [Concern(NOT_SEEN, hole) for hole in _holes(seen, usual)]
        rows.append({"date": day, "complete": False, "reason": empty.get("bed") or reason})
    napping = asleep(
        movement_g, (lying | seconds.doing(["lying"]) | marks.bed) & resting & ~(beds.in_bed | awake)
    )
    rows.sort(key=lambda row: row["date"])
    return Nights(
        rows, beds.periods, beds.in_bed & seen, in_interval & seen, sleeping, napping & ~in_interval, concerns
    )


def _sleep(
    seconds: Seconds, period: Period, sleeping: Flags, in_interval: Flags, in_bed_min: float
) -> dict[str, Any]:
    """Return the columns on a period's sleep, and mark its sleep interval."""
    slept = period.start + np.flatnonzero(sleeping[period.span])
    row: dict[str, Any] = {
        "asleep_min": len(slept) / 60,
        "sleep_efficiency": 100 * len(slept) / 60 / in_bed_min,
    }
    if not len(slept):
        return row
    onset, waking = int(slept[0]), int(slept[-1]) + 1
    in_interval[onset:waking] = True
    return row | {
        "sleep_onset": seconds.time_of(onset),
        "waking": seconds.time_of(waking),
        "midpoint": seconds.time_of((onset + waking) // 2),
        "sleep_interval_min": (waking - onset) / 60,
        "wakings": len(runs_of(sleeping[onset:waking])[0]) - 1,
        "latency_min": (onset - period.start) / 60,
        "waso_min": (int(seconds.doing()[onset:waking].sum()) - len(slept)) / 60,
    }


def _doubts(seconds: Seconds, period: Period, seen: Flags, may_lie: Flags) -> Iterator[Concern]:
    if 1 - seen[period.span].mean() > UNSEEN_SHARE:
        reason = "A sensor was off, or time is missing or excluded, for over a tenth of it."
        unseen = period.start + np.flatnonzero(~seen[period.span])
        yield Concern(NOT_SEEN, slice(unseen[0], unseen[-1] + 1), reason)
    # What lies beyond a recording's first or last midnight belongs to no day, so no day is flagged for it.
    sides = slice(max(period.start - MUCH_S, 0), period.start), slice(period.stop, period.stop + MUCH_S)
    for is_cut_here, side, word in zip(is_cut(seen, period), sides, ("begun", "ended"), strict=True):
        if is_cut_here:
            span = side if len(seen[side]) >= MUCH_S else slice(0, 0)
            yield Concern(NOT_SEEN, span, f"It may have {word} while nothing was recorded or worn.")
    if period.is_unclear:
        yield Concern(UNCLEAR, period.span, "A rest before or after it may or may not belong to it.")
    if seen[period.span].any() and may_lie[period.span][seen[period.span]].mean() < 0.25:
        yield Concern(UNCLEAR, period.span, "It is mostly sitting.")
    if len(period) > LONGEST_H * HOUR_S:
        yield Concern(UNCLEAR, period.span, f"It lasts over {LONGEST_H} hours.")


def _disagreement(period: Period, told: list[Period], seen: Flags) -> Iterator[Concern]:
    if own := [one for one in told if one.start < period.stop and period.start < one.stop]:
        pairs = sorted((own[0].start, period.start)), sorted((own[-1].stop, period.stop))
        for first, last in pairs:
            if (differing_s := seen[first:last].sum()) > DISAGREEMENT_S:
                reason = f"The diary and the sensors are {differing_s / 60:.0f} min apart."
                yield Concern(DIARY_DISAGREES, slice(first, last), reason)


def _holes(seen: Flags, span: slice) -> list[slice]:
    starts, stops = longer_than(runs_of(~seen[span]), MUCH_S)
    return [slice(span.start + start, span.start + stop) for start, stop in zip(starts, stops, strict=True)]


def _nights_without_a_period(
    seconds: Seconds, beds: Beds, rows: list[dict[str, Any]]
) -> Iterator[tuple[date, slice]]:
    """Yield each morning, and the usual night before it, that the recording spans and no period accounts for."""
    recorded, ended = np.flatnonzero(seconds.state != MISSING), {row["date"] for row in rows}
    for day in seconds.dates if len(recorded) else ():
        start = seconds.second_of(datetime.combine(day - timedelta(1), time(NIGHT_HOURS[0])))
        stop = seconds.second_of(datetime.combine(day, time(NIGHT_HOURS[1])))
        is_spanned = recorded[0] < stop - 6 * HOUR_S and recorded[-1] > stop - 4 * HOUR_S
        if is_spanned and day not in ended and not beds.in_bed[start:stop].any():
            yield day, slice(start, stop)
