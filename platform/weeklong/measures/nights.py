"""Each night's time in bed and sleep, and why a night may be doubted."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from weeklong.measures.activities import MISSING, NOT_WORN, SEDENTARY
from weeklong.measures.bed import BREAK_S, HOUR_S, NIGHT_HOURS, Period, is_at_night, main_periods
from weeklong.measures.runs import runs_of
from weeklong.measures.seconds import Seconds
from weeklong.measures.sleep import asleep

UNSEEN_SHARE = 0.1
LONGEST_H = 16


@dataclass(frozen=True)
class Nights:
    rows: list[dict[str, Any]]
    periods: list[Period]
    in_bed: NDArray[np.bool_]
    in_interval: NDArray[np.bool_]
    """From each night's first sleep to its last."""
    asleep: NDArray[np.bool_]
    napping: NDArray[np.bool_]


def find_nights(
    seconds: Seconds, lying: NDArray[np.bool_], given: Sequence[Period], empty: dict[str, str]
) -> Nights:
    """`empty` has the reasons for what the model cannot give."""
    periods = main_periods(seconds, lying, given) if "bed" not in empty else sorted(given)
    seen, in_bed = seconds.doing(), np.zeros(len(seconds), bool)
    for period in periods:
        in_bed[period.start : period.stop] = True
    movement_g, can_sleep = seconds.thigh["movement_g"], "sleep" not in empty
    sleeping = asleep(movement_g, in_bed & seconds.doing(SEDENTARY) & can_sleep)
    in_interval, rows = np.zeros(len(seconds), bool), {}
    for period in periods:
        slept = period.start + np.flatnonzero(sleeping[period.start : period.stop])
        row = _row(seconds, period, seen, lying)
        if len(slept):
            onset, waking = int(slept[0]), int(slept[-1]) + 1
            in_interval[onset:waking] = True
            row |= {"sleep_onset": seconds.time_of(onset), "waking": seconds.time_of(waking)}
            row |= {
                "sleep_interval_min": (waking - onset) / 60,
                "wakings": len(runs_of(sleeping[onset:waking])[0]) - 1,
            }
        rows[row["date"]] = row | (
            {"asleep_min": len(slept) / 60} if can_sleep else {"reason": empty["sleep"]}
        )
    recorded = np.flatnonzero(seconds.state != MISSING)
    for day in seconds.dates if len(recorded) else ():
        start, stop = _usual_night(seconds, day)
        if day not in rows and recorded[0] < stop - 6 * HOUR_S and recorded[-1] > stop - 4 * HOUR_S:
            unseen = (
                "A sensor was off, or time is missing or excluded." if seen[start:stop].mean() < 0.7 else ""
            )
            rows[day] = {
                "date": day,
                "complete": False,
                "reason": empty.get("bed") or unseen or "No long rest was found.",
            }
    napping = asleep(movement_g, lying & ~in_bed & can_sleep)
    return Nights(
        [rows[day] for day in sorted(rows)], periods, in_bed & seen, in_interval & seen, sleeping, napping
    )


def _usual_night(seconds: Seconds, morning: Any) -> tuple[int, int]:
    evening = datetime.combine(morning - timedelta(1), time(NIGHT_HOURS[0]))
    return seconds.second_of(evening), seconds.second_of(datetime.combine(morning, time(NIGHT_HOURS[1])))


def _row(
    seconds: Seconds, period: Period, seen: NDArray[np.bool_], lying: NDArray[np.bool_]
) -> dict[str, Any]:
    start, stop, source = period
    day, doubts = seconds.dates[seconds.day_of(stop - 1)], []
    if 1 - seen[start:stop].mean() > UNSEEN_SHARE:
        doubts.append("A sensor was off, or time is missing or excluded, for over a tenth of it.")
    if source != "diary":
        for side, word in (
            (seen[max(start - BREAK_S, 0) : start], "begun"),
            (seen[stop : stop + BREAK_S], "ended"),
        ):
            if side.sum() < BREAK_S / 2:
                doubts.append(f"It may have {word} while nothing was recorded or worn.")
        night = seconds.state[slice(*_usual_night(seconds, day))]
        if not is_at_night(seconds, period) and len(night) and np.mean(night >= NOT_WORN) > 0.5:
            doubts.append("Nothing was recorded or worn that night, so this may be a rest by day.")
        if lying[start:stop].mean() < 0.25:
            doubts.append("It is mostly sitting.")
    if stop - start > LONGEST_H * HOUR_S:
        doubts.append(f"It lasts over {LONGEST_H} hours.")
    row = {"date": day, "source": source, "complete": not doubts, "reason": " ".join(doubts)}
    return row | {
        "into_bed": seconds.time_of(start),
        "out_of_bed": seconds.time_of(stop),
        "in_bed_min": (stop - start) / 60,
    }
