"""The one meaning of a valid day and of a valid person, and the flags that ask for a look at a day."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from weeklong.measures.rules import Rules
from weeklong.measures.settled import Settled
from weeklong.measures.tally import Column, Days

LEAST_WALKING_MIN, MOST_STAIRS_MIN, MOST_OTHER_MIN = 0.5, 120, 30
LONGEST_WAKING_DAY_MIN, ACTIPASS_DAYS = 36 * 60, 7
LEFT_OUT = "left out by an edit"
MOST_UNUSABLE_MIN, MOST_UNUSABLE_SHARE = 30, 0.5
"""A day is not valid with more of its worn time than either of these under a doubt that makes it unusable."""
MOST_UNSEEN_MIN = 20
NOT_ABOUT_DAYS = ("labels", "label times", "unclassified time")
"""A doubt on any other topic flags the days that it touches."""
DAY_COLUMNS = {
    "date": Column("The local day. One from waking to waking has the date of its start."),
    "weekend": Column("Whether it is a Saturday or a Sunday."),
    "valid": Column("Whether enough of the day was worn and not excluded, and no doubt makes it unusable."),
    "flags": Column(
        "Why the day's figures may be wrong: a doubt that touches it, time or a night that was not seen or is unclear, "
        "under 30 s of walking, over 120 min of stairs, or no sleep interval."
    ),
}
REASON_COLUMN = {"not_valid_because": Column("Why the day is not valid.")}
PERSON_COLUMNS = {
    "valid_person": Column(
        "Whether there are enough valid days. Only such people are in the cohort's means."
    ),
    "valid_weekdays": Column("Valid days from Monday to Friday.", "days"),
    "valid_weekend_days": Column("Valid Saturdays and Sundays.", "days"),
    "flagged_days": Column("Valid days that have a flag.", "days"),
}


def judge_days(settled: Settled, days: Days, totals: pd.DataFrame) -> pd.DataFrame:
    """Return `DAY_COLUMNS` and the reason, from each day's `totals`."""
    reasons = _named(_faults(settled, days, totals), days.count)
    if settled.rules.preset == "actipass":
        for day in np.flatnonzero(np.array(reasons) == "")[ACTIPASS_DAYS:]:
            reasons[day] = "after the seventh valid day"
    valid = np.array(reasons) == ""
    flags: dict[str, Any] = {
        "little walking": totals["walking_min"] < LEAST_WALKING_MIN,
        "much stairs": totals["stairs_min"] > MOST_STAIRS_MIN,
        "no sleep interval": totals["sleep_interval_min"] == 0,
        "time not seen": valid & (totals["not_worn_min"] + totals["missing_min"] > MOST_UNSEEN_MIN),
    }
    concerns = [(concern.flag, concern.span) for concern in settled.nights.concerns]
    concerns += [
        (remark.topic, settled.seconds.span_of(remark))
        for remark in settled.remarks
        if remark.kind == "doubt" and remark.topic not in NOT_ABOUT_DAYS
    ]
    for flag, span in concerns:
        touched = np.zeros(days.count, bool)
        touched[days.of_second[span]] = True
        flags[flag] = flags.get(flag, False) | touched
    return pd.DataFrame(
        {
            "date": days.dates,
            "weekend": [day.weekday() >= 5 for day in days.dates],
            "valid": valid,
            "flags": _named(flags, days.count),
            "not_valid_because": reasons,
        }
    )


def _faults(settled: Settled, days: Days, totals: pd.DataFrame) -> dict[str, NDArray[np.bool_]]:
    """Return, for each reason, the days that it makes not valid."""
    rules, worn, number = settled.rules, settled.seconds.doing(), np.arange(days.count)
    faults = {LEFT_OUT: np.full(days.count, settled.is_left_out)}
    if rules.days == "wake":
        is_whole = (number > 0) & (number < days.count - 1) & (totals["length_min"] <= LONGEST_WAKING_DAY_MIN)
        faults["not from one waking to the next"] = ~is_whole.to_numpy()
        waking = ~settled.nights.in_interval
        faults["under two thirds of the waking time worn"] = 3 * days.total(worn & waking) < 2 * days.total(
            waking
        )
    else:
        faults[f"under {rules.valid_hours:g} hours worn"] = days.minutes(worn) < 60 * rules.valid_hours - 1e-6
    faults |= {"the first day": (number == 0) & rules.drop_first_day}
    faults |= {"the last day": (number == days.count - 1) & rules.drop_last_day}
    if rules.preset == "actipass":
        faults["ActiPASS's quality check"] = actipass_checks(settled, days, totals)["is_not_ok"]
    return faults | unusable_days(settled, days)


def unusable_days(settled: Settled, days: Days) -> dict[str, NDArray[np.bool_]]:
    seconds, worn, found = settled.seconds, settled.seconds.doing(), {}
    for topic in dict.fromkeys(remark.topic for remark in settled.remarks if remark.unusable):
        unusable = np.zeros(len(seconds), bool)
        for remark in settled.remarks:
            if remark.unusable and remark.topic == topic:
                unusable[seconds.span_of(remark)] = True
        most_min = np.minimum(MOST_UNUSABLE_MIN, MOST_UNUSABLE_SHARE * days.minutes(worn))
        found[f"a doubt about the {topic}"] = days.minutes(unusable & worn) > most_min
    return found


def actipass_checks(settled: Settled, days: Days, totals: pd.DataFrame) -> dict[str, NDArray[np.bool_]]:
    """Return ActiPASS's flags by its names, and `is_not_ok` for the days that they fail apart from wear."""
    midpoints = [row["midpoint"].date() for row in settled.nights.rows if "midpoint" in row]
    no_sleep = np.array([day not in midpoints for day in days.dates])
    checks = {
        "NoWlk": (totals["walking_min"] < LEAST_WALKING_MIN).to_numpy(),
        "TooMuchOther": (totals["other_min"] > MOST_OTHER_MIN).to_numpy(),
        "TooMuchStair": (totals["stairs_min"] > MOST_STAIRS_MIN).to_numpy(),
        "NoSleepInt": no_sleep,
    }
    beside = np.append(no_sleep[1:2] if days.count > 1 else no_sleep, no_sleep[:-1])
    is_not_ok = (
        (totals["awake_min"] == 0).to_numpy()
        | (checks["NoWlk"] & checks["TooMuchOther"])
        | (no_sleep & beside)
    )
    return checks | {"is_not_ok": is_not_ok}


def _named(conditions: dict[str, Any], count: int) -> list[str]:
    return ["; ".join(name for name, holds in conditions.items() if holds[day]) for day in range(count)]


def judge_person(days: pd.DataFrame, rules: Rules) -> dict[str, Any]:
    """Return `PERSON_COLUMNS`."""
    valid = days[days["valid"]]
    weekend = int(valid["weekend"].sum())
    return {
        "valid_person": len(valid) >= max(rules.valid_days, 1) and weekend >= rules.valid_weekend_days,
        "valid_weekdays": len(valid) - weekend,
        "valid_weekend_days": weekend,
        "flagged_days": int((valid["flags"] != "").sum()),
    }


def why_not_valid(settled: Settled, person: Mapping[str, Any]) -> str:
    """Say why a person is not valid, from their `PERSON_COLUMNS`."""
    if person["valid_person"]:
        return ""
    if settled.is_left_out:
        return LEFT_OUT
    has_enough = person["valid_weekdays"] + person["valid_weekend_days"] >= max(settled.rules.valid_days, 1)
    return "too few valid weekend days" if has_enough else "too few valid days"
