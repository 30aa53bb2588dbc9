"""All the measures of one person: by day, by domain, by night, and their means."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from weeklong.measures import columns
from weeklong.measures.activities import (
    ACTIVITIES,
    EXCLUDED,
    MISSING,
    NOT_WORN,
    SEDENTARY,
    UPRIGHT,
    activity_of,
    why_empty,
)
from weeklong.measures.bouts import bout_measures, rises
from weeklong.measures.diary import Entry, Marked, marked
from weeklong.measures.intensity import intensities
from weeklong.measures.lying import lying_by_thigh
from weeklong.measures.nights import Nights, find_nights
from weeklong.measures.rules import Rules
from weeklong.measures.seconds import Seconds
from weeklong.measures.steps import stepping_spm

LEAST_WALKING_MIN, MOST_STAIRS_MIN = 0.5, 120
PARTS = (
    "excluded_min",
    "not_worn_min",
    "missing_min",
    "sleep_interval_min",
    *(f"{one}_min" for one in ACTIVITIES),
)


@dataclass(frozen=True)
class Measures:
    """`days`, `domains` and `nights` are the person's lines of measures.csv, domains.csv and nights.csv."""

    days: pd.DataFrame
    domains: pd.DataFrame
    """Empty without a diary."""
    nights: pd.DataFrame
    means: dict[str, Any]
    """The columns that they add to subjects.csv."""
    doubts: list[str]
    marks: Marked = field(repr=False)
    rest: Nights = field(repr=False)


def measure_person(
    timeline: pd.DataFrame, labels: Sequence[str], has_back: bool, rules: Rules, diary: Sequence[Entry] = ()
) -> Measures:
    """`labels` are all that the model has."""
    marks = marked(Seconds.of(timeline), diary)
    seconds, known = marks.seconds, set(map(activity_of, labels))
    empty = why_empty(known, has_thigh=bool(np.isfinite(seconds.thigh["movement_g"]).any()))
    lying = seconds.doing(["lying"])
    if not (has_back and "lying" in known):
        lying |= lying_by_thigh(seconds)
    nights = find_nights(seconds, lying, marks.beds, empty)
    tally = _Tally(
        seconds, nights, rules, {name: why for name, why in empty.items() if name != "bed" or not marks.beds}
    )
    subject, day_of = (
        str(timeline["subject"].iloc[0]),
        np.arange(len(seconds.dates)).repeat(np.diff(seconds.edges)),
    )
    totals = tally.by(day_of, len(seconds.dates))
    heads = _day_heads(subject, seconds, totals, rules)
    days, domains = pd.concat([heads, totals], axis=1), pd.DataFrame(columns=list(columns.DOMAINS))
    if diary:
        count = len(marks.domains)
        own = (
            heads.loc[heads.index.repeat(count)]
            .reset_index(drop=True)
            .assign(domain=marks.domains * len(heads))
        )
        domains = pd.concat([own, tally.by(day_of * count + marks.domain, len(own))], axis=1)
        domains = domains[domains["length_min"] > 0].reset_index(drop=True)
    rows = pd.DataFrame([row | {"subject": subject} for row in nights.rows], columns=list(columns.NIGHTS))
    rows = rows.astype({"complete": bool} | dict.fromkeys(columns.NIGHT_MEANS, float))
    rows = rows.round(dict.fromkeys(columns.NIGHT_MEANS, 2))
    return Measures(days, domains, rows, _means(days, rows, rules, empty), marks.doubts, marks, nights)


class _Tally:
    def __init__(self, seconds: Seconds, nights: Nights, rules: Rules, empty: Mapping[str, str]) -> None:
        self._empty, awake = empty, seconds.doing() & ~nights.in_interval
        self._cadence_spm, assumed = stepping_spm(seconds)
        classes = {name: seconds.doing([name]) for name in ACTIVITIES}
        classes |= {"sedentary": seconds.doing(SEDENTARY), "upright": seconds.doing(UPRIGHT)}
        classes |= intensities(seconds, self._cadence_spm, rules.moderate_spm, rules.vigorous_spm)
        self._rises = rises(classes["sedentary"], (classes["upright"] | classes["cycling"]) & awake)
        self._masks = {name: own & awake for name, own in classes.items()}
        self._masks |= {"excluded": seconds.state == EXCLUDED, "not_worn": seconds.state == NOT_WORN}
        self._masks |= {"missing": seconds.state == MISSING, "sleep_interval": nights.in_interval}
        self._masks |= {"in_bed": nights.in_bed, "asleep": nights.asleep, "nap": nights.napping}
        self._masks["cadence_assumed"], self._stepping = assumed & awake, awake & (self._cadence_spm > 0)

    def by(self, groups: NDArray[np.intp], count: int) -> pd.DataFrame:
        def total(mask: NDArray[np.bool_], weights: NDArray | None = None) -> NDArray:
            return np.bincount(groups[mask], None if weights is None else weights[mask], count)

        found = {f"{name}_min": total(mask) / 60 for name, mask in self._masks.items()}
        walked = total(self._masks["walking"], self._cadence_spm)
        found["walking_cadence_spm"] = walked / np.where(
            found["walking_min"] > 0, 60 * found["walking_min"], np.nan
        )
        found |= {
            "steps": np.rint(total(self._stepping, self._cadence_spm) / 60),
            "rises": total(self._rises),
        }
        # Rounding the running total keeps the sum exact.
        running = np.cumsum([found[name] for name in PARTS], axis=0).round(2)
        found |= dict(zip(PARTS, np.diff(running, axis=0, prepend=0), strict=True))
        found |= {"length_min": running[-1], "awake_min": running[-1] - running[3]}
        for name in columns.CLASSES:
            found |= bout_measures(name, self._masks[name], groups, count)
        wanted = columns.CORE | columns.BOUTS
        unknown = np.full(count, np.nan)
        return pd.DataFrame(
            {
                name: unknown if own.family in self._empty else found[name].round(2)
                for name, own in wanted.items()
            }
        )


def _day_heads(subject: str, seconds: Seconds, totals: pd.DataFrame, rules: Rules) -> pd.DataFrame:
    flags = {
        "little walking": totals["walking_min"] < LEAST_WALKING_MIN,
        "much stairs": totals["stairs_min"] > MOST_STAIRS_MIN,
        "no sleep interval": totals["sleep_interval_min"] == 0,
    }
    worn_min = totals["awake_min"] + totals["sleep_interval_min"].fillna(0)
    return pd.DataFrame(
        {
            "subject": subject,
            "date": seconds.dates,
            "weekend": [day.weekday() >= 5 for day in seconds.dates],
            "valid": worn_min >= 60 * rules.valid_hours - 1e-6,
            "flags": ["; ".join(name for name, own in flags.items() if own[day]) for day in totals.index],
        }
    )


def _means(
    days: pd.DataFrame, nights: pd.DataFrame, rules: Rules, empty: Mapping[str, str]
) -> dict[str, Any]:
    valid, complete = days[days["valid"]], nights[nights["complete"]]
    weekend = valid[valid["weekend"]]
    means: dict[str, Any] = {
        "valid_person": len(valid) >= rules.valid_days and len(weekend) >= rules.valid_weekend_days,
        "valid_weekdays": len(valid) - len(weekend),
        "valid_weekend_days": len(weekend),
        "flagged_days": int((valid["flags"] != "").sum()),
        "complete_nights": len(complete),
        "left_empty": " ".join(dict.fromkeys(empty.values())),
    }
    for prefix, rows, names in (
        ("mean_", valid, [*columns.CORE, *columns.BOUTS]),
        ("weekday_", valid[~valid["weekend"]], columns.CORE),
        ("weekend_", weekend, columns.CORE),
        ("night_", complete, columns.NIGHT_MEANS),
    ):
        means |= rows[list(names)].mean().round(2).add_prefix(prefix).to_dict()
    return {name: means[name] for name in columns.PERSON}
