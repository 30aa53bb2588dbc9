"""The one meaning of a valid day and of a valid person, and the flags that ask for a look at a day."""

from typing import Any

import numpy as np
import pandas as pd

from weeklong.measures.rules import Rules
from weeklong.measures.settled import Settled
from weeklong.measures.tally import Column, Spans

LEAST_WALKING_MIN, MOST_STAIRS_MIN = 0.5, 120
MOST_UNUSABLE_MIN, MOST_UNUSABLE_SHARE = 30, 0.5
"""A day is not valid with more of its worn time than either of these under a doubt that makes it unusable."""
MOST_UNSEEN_MIN = 20
NOT_ABOUT_DAYS = ("labels", "label times", "unclassified time")
"""A doubt on any other topic flags the days that it touches."""
DAY_COLUMNS = {
    "date": Column("The local day, from midnight to midnight."),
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


def judge_days(settled: Settled, days: Spans, totals: pd.DataFrame) -> pd.DataFrame:
    """Return `DAY_COLUMNS` and the reason, from each day's `totals`."""
    seconds, rules = settled.seconds, settled.rules
    worn = seconds.doing()
    worn_min = days.minutes(worn)
    faults = {f"under {rules.valid_hours:g} hours worn": worn_min < 60 * rules.valid_hours - 1e-6}
    for topic in dict.fromkeys(remark.topic for remark in settled.remarks if remark.unusable):
        unusable = np.zeros(len(seconds), bool)
        for remark in settled.remarks:
            if remark.unusable and remark.topic == topic:
                unusable[seconds.span_of(remark)] = True
        most_min = np.minimum(MOST_UNUSABLE_MIN, MOST_UNUSABLE_SHARE * worn_min)
        faults[f"a doubt about the {topic}"] = days.minutes(unusable & worn) > most_min
    flags: dict[str, Any] = {
        "little walking": totals["walking_min"] < LEAST_WALKING_MIN,
        "much stairs": totals["stairs_min"] > MOST_STAIRS_MIN,
        "no sleep interval": totals["sleep_interval_min"] == 0,
    }
    reasons = _named(faults, days.count)
    unseen_min = totals["not_worn_min"] + totals["missing_min"]
    flags["time not seen"] = (unseen_min > MOST_UNSEEN_MIN) & (np.array(reasons) == "")
    concerns = [(concern.flag, concern.span) for concern in settled.nights.concerns]
    concerns += [
        (remark.topic, seconds.span_of(remark))
        for remark in settled.remarks
        if remark.kind == "doubt" and remark.topic not in NOT_ABOUT_DAYS
    ]
    for flag, span in concerns:
        touched = np.bincount(days.of_second[span], minlength=days.count)[: days.count] > 0
        flags[flag] = flags.get(flag, False) | touched
    return pd.DataFrame(
        {
            "date": seconds.dates,
            "weekend": [day.weekday() >= 5 for day in seconds.dates],
            "valid": [not reason for reason in reasons],
            "flags": _named(flags, days.count),
            "not_valid_because": reasons,
        }
    )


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
