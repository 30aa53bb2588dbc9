"""A person's row of `analysis.csv`: one column for each quantity that a paper reports."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from weeklong.measures import validity
from weeklong.measures.nights import NOT_SEEN
from weeklong.measures.settled import Settled
from weeklong.measures.tally import Column, measure_columns

DAY_MIN = 1440
PARTS = {
    "sleep_interval_min": "From each night's first sleep to its last.",
    "sedentary_min": "Awake, and sitting or lying.",
    "standing_min": "Standing.",
    "light_moving_min": "Shuffling, slow walking and any other activity.",
    "mvpa_min": "Moderate or vigorous activity.",
}
LIMIT_MIN, REPLACEMENT_MIN = 1, 0.65
"""For the log-ratios, a part under the limit is taken for a zero, and replaced (Martín-Fernández et al. 2003)."""
DAILY = {
    **{
        f"{name}_min": f"{name}_min"
        for name in ("lying", "sitting", "shuffling", "walking", "running", "stairs", "cycling")
    },
    **{name: name for name in ("steps", "peak_1_spm", "peak_30_spm", "rises")},
    "long_sedentary_bouts": "sedentary_bouts_30",
    "long_sedentary_min": "sedentary_bouts_30_min",
}
"""The means of a day's figures, each with its column of `measures.csv`."""
NIGHTLY = ("in_bed_min", "asleep_min", "sleep_efficiency", "latency_min", "waso_min")
EPOCH_S, LEAST_PAIRED_SHARE = 30, 0.66


def analysis_columns(night_columns: dict[str, Column]) -> dict[str, Column]:
    daily, names = measure_columns(), [name.removesuffix("_min") for name in PARTS]
    return {
        "valid_person": validity.PERSON_COLUMNS["valid_person"],
        "not_valid_because": Column("Why the person is not valid."),
        "doubted": Column("The topics of any doubts. subjects.csv has them in full."),
        "valid_days": Column("The days that the means are over.", "days"),
        **{name: validity.PERSON_COLUMNS[name] for name in ("valid_weekend_days", "flagged_days")},
        "wear_min": Column("Worn and not excluded, on a valid day.", "min"),
        **{
            name: Column(
                f"{words} A part of 1,440 minutes, over valid days whose night was seen.", "min", "sleep"
            )
            for name, words in PARTS.items()
        },
        **{
            f"ilr_{name}": Column(
                f"The first pivot coordinate with {name} first: it against the other four.", "", "sleep"
            )
            for name in names
        },
        **{
            f"ilr_{at + 1}": Column(
                f"Pivot coordinate {at + 1} after ilr_{names[0]}: {names[at]} against the parts after it.",
                "",
                "sleep",
            )
            for at in range(1, len(names) - 1)
        },
        "zeros_replaced": Column(
            f"Parts under {LIMIT_MIN} min, which count as {REPLACEMENT_MIN} in the coordinates.",
            "count",
            "sleep",
        ),
        **{
            name: daily[own]._replace(meaning=f"{daily[own].meaning} Mean of valid days.")
            for name, own in DAILY.items()
        },
        "nights": Column("The complete nights that the next columns are means of.", "nights"),
        **{name: night_columns[name] for name in NIGHTLY},
        "sleep_midpoint_h": Column(
            "The usual midpoint of sleep: hours from midnight, from -6 to 18.", "h", "sleep"
        ),
        "sleep_regularity": Column(
            "The sleep regularity index: 100 for identical days, 0 for random ones.", "", "sleep"
        ),
    }


def analysis_row(settled: Settled, days: pd.DataFrame, nights: pd.DataFrame) -> dict[str, Any]:
    person, valid = validity.judge_person(days, settled.rules), days[days["valid"]]
    topics = dict.fromkeys(remark.topic for remark in settled.remarks if remark.kind == "doubt")
    row = {name: person[name] for name in ("valid_person", "valid_weekend_days", "flagged_days")}
    row |= {
        "not_valid_because": validity.why_not_valid(settled, person),
        "doubted": "; ".join(topics),
        "valid_days": len(valid),
    }
    means = mean_day(
        valid,
        ["length_min", "excluded_min", "not_worn_min", "missing_min", *DAILY.values()],
        settled.rules.weighted,
    )
    row["wear_min"] = (
        means["length_min"] - means["excluded_min"] - means["not_worn_min"] - means["missing_min"]
    )
    row |= {name: means[own] for name, own in DAILY.items()}
    complete = nights[nights["complete"]]
    row |= {"nights": len(complete)} | complete[list(NIGHTLY)].mean().to_dict()
    row |= {
        "sleep_midpoint_h": _usual_hour(complete["midpoint"].dropna()),
        "sleep_regularity": _regularity(settled),
    }
    row = {name: round(value, 2) if isinstance(value, float) else value for name, value in row.items()}
    parts_min = composition_min(valid, settled.rules.weighted)
    rounded_min = np.diff(parts_min.cumsum().round(2), prepend=0).round(2)
    return row | dict(zip(PARTS, rounded_min.tolist(), strict=True)) | _coordinates(parts_min)


def mean_day(days: pd.DataFrame, columns: list[str], weighted: bool) -> dict[str, float]:
    """With only one kind of day, a weighted mean is that kind's mean."""
    weekend, weights = days["weekend"].to_numpy(bool), np.ones(len(days))
    if weighted and 0 < weekend.sum() < len(days):
        weights = np.where(weekend, 2 / weekend.sum(), 5 / (~weekend).sum())
    means = (
        weights @ days[columns].to_numpy(float) / weights.sum()
        if len(days)
        else np.full(len(columns), np.nan)
    )
    return dict(zip(columns, means.tolist(), strict=True))


def composition_min(valid: pd.DataFrame, weighted: bool) -> NDArray[np.float64]:
    """Return `PARTS`, scaled to a whole day. They are NaN if no night was seen, or if one of them is not known."""
    seen = valid[[NOT_SEEN not in flags for flags in valid["flags"]]] if len(valid) else valid
    columns = ["sleep_interval_min", "sedentary_min", "standing_min", "light_min", "mvpa_min", "other_min"]
    sleep, sedentary, standing, light, mvpa, other = mean_day(seen, columns, weighted).values()
    parts_min = np.array([sleep, sedentary, standing, max(light - standing + other, 0), mvpa])
    return parts_min * DAY_MIN / (parts_min.sum() or np.nan)


def pivot_coordinates(parts: NDArray[np.float64]) -> NDArray[np.float64]:
    logs, after = np.log(parts), np.arange(len(parts) - 1, 0, -1)
    return np.sqrt(after / (after + 1)) * (logs[:-1] - logs[::-1].cumsum()[::-1][1:] / after)


def _coordinates(parts_min: NDArray[np.float64]) -> dict[str, Any]:
    if np.isnan(parts_min).any():
        return {}
    is_zero = parts_min < LIMIT_MIN
    shrunk_min = parts_min * (DAY_MIN - REPLACEMENT_MIN * is_zero.sum()) / parts_min[~is_zero].sum()
    parts_min = np.where(is_zero, REPLACEMENT_MIN, shrunk_min)
    found = {
        f"ilr_{name.removesuffix('_min')}": pivot_coordinates(np.roll(parts_min, -at))[0]
        for at, name in enumerate(PARTS)
    }
    found |= {f"ilr_{at}": value for at, value in enumerate(pivot_coordinates(parts_min)[1:], 2)}
    return {name: round(float(value), 4) for name, value in found.items()} | {
        "zeros_replaced": int(is_zero.sum())
    }


def _usual_hour(times: pd.Series) -> float:
    """Return the mean around the clock, so that 23:30 and 00:30 give 0."""
    hours = np.array([time.hour + time.minute / 60 for time in times])
    return (
        float((np.angle(np.exp(2j * np.pi * hours / 24).sum()) * 12 / np.pi + 6) % 24 - 6)
        if len(hours)
        else np.nan
    )


def _regularity(settled: Settled) -> float:
    """Phillips et al. 2017, as GGIR computes it: for each pair of days of which enough was worn."""
    middles, a_day = slice(EPOCH_S // 2, None, EPOCH_S), 60 * DAY_MIN // EPOCH_S
    worn, sleep = settled.seconds.doing()[middles], (settled.nights.asleep | settled.nights.napping)[middles]
    paired, same = worn[:-a_day] & worn[a_day:], sleep[:-a_day] == sleep[a_day:]
    days = (slice(first, first + a_day) for first in range(0, len(paired), a_day))
    each = [
        200 * same[day][paired[day]].mean() - 100
        for day in days
        if paired[day].sum() >= LEAST_PAIRED_SHARE * a_day
    ]
    return float(np.mean(each)) if each and sleep.any() else np.nan
