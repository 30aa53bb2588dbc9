"""A person's rows of ActiPASS's daily, wide and hourly tables, under its names and by its definitions.

The activities are ours. The manual lists how the methods differ.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from weeklong.measures import validity
from weeklong.measures.activities import EXCLUDED, MISSING, NOT_WORN
from weeklong.measures.diary import BED
from weeklong.measures.runs import bridged, mask_of, runs_of
from weeklong.measures.settled import Settled
from weeklong.measures.sums.bouts import BREAK_S
from weeklong.measures.tally import Days, Spans, by_hour, tally

LONG, WIDE, HOURLY = FILES = (
    "ActiPASS_Daily_LongFormat_MasterFile.csv",
    "ProPASS_WideFormat_MasterFile.csv",
    "ActiPASS_Hourly_MasterFile.csv",
)
MODERATE_SPM, VIGOROUS_SPM, LEAST_WEAR_MIN = 100, 135, 20 * 60
PERSON = ["SubjectID", "QC_Status", "Batch"]
DAY = [
    "Date",
    "Day",
    "Weekend",
    "DayType",
    "DayStart",
    "DayStop",
    "Day_QC",
    "Sensor_Errs",
    "Excluded",
    "refPosInfo",
]
DAY += [
    "NotEnoughWear",
    "NoWlk",
    "TooMuchOther",
    "TooMuchStair",
    "NoSleepInt",
    "NumPrimaryBDs",
    "NumExtraBDs",
]
TIMES = [
    "Duration",
    "NonWear",
    "AwakeNW",
    "SlpIntNW",
    "ValidDuration",
    "Awake",
    "SleepInterval",
    "Bedtime",
    "Sleep",
]
TIMES += [
    "SleepInBed",
    "LieStill",
    "NumSteps",
    "NumStepsWalk",
    "NumStepsRun",
    "TotalTransitions",
    "Lie",
    "Sit",
    "SitLie",
]
TIMES += [
    "Stand",
    "Move",
    "StandMove",
    "Walk",
    "Walk_Slow",
    "Walk_Fast",
    "Run",
    "Stair",
    "Cycle",
    "Upright",
    "Other",
]
TIMES += ["INT1", "INT2", "INT2_Amb", "INT3", "INT4", "INT34"]
BOUT_CLASSES, BOUT_MIN = ("SitLie", "Upright", "INT34"), (1, 2, 3, 4, 5, 10, 30, 60)
BOUT_SUFFIXES = ["P50", "T50", "P10", "P90", "T30min", "N30min", "NBreaks", "Tmax"]
BOUT_SUFFIXES += [
    f"{length}min_{kind}" for length in BOUT_MIN for kind in ("bouts_TH", "bouts_TL", "freq_H", "freq_L")
]
FIGURES = TIMES + [f"{name}_{suffix}" for name in BOUT_CLASSES for suffix in BOUT_SUFFIXES]
DOMAINS = ("Work", "Leisure")
NEEDS = {
    "sleep": ["SlpIntNW", "SleepInterval", "Sleep", "SleepInBed", "LieStill"],
    "bed": ["Bedtime"],
    "steps": ["NumSteps", "NumStepsWalk", "NumStepsRun", "Walk_Slow", "Walk_Fast"],
    "intensity": ["INT2", "INT3", "INT4"],
    **{
        "lying": ["Lie"],
        "running": ["Run"],
        "stairs": ["Stair"],
        "cycling": ["Cycle"],
        "shuffling": ["Move"],
    },
}


def actipass_columns(has_diary: bool) -> dict[str, list[str]]:
    figures = FIGURES + [f"{domain}_{name}" for domain in DOMAINS if has_diary for name in FIGURES]
    wide = [*PERSON, "Sensor_Errs", "NumDays", "NumValidDays", "NumWorkDays", "NumLeisureDays"]
    wide += [f"{name}_{day + 1}" for day in range(validity.ACTIPASS_DAYS) for name in DAY + figures]
    return {
        LONG: PERSON + DAY + figures,
        WIDE: wide + [f"{name}_Avg" for name in figures],
        HOURLY: [*PERSON, "EventStart", "EventStop", "Event", "Comment", *FIGURES],
    }


def actipass_rows(settled: Settled, subject: str, batch: str) -> dict[str, list[dict[str, Any]]]:
    """`batch` is the time of the run."""
    days, kinds = Days.of(settled, "midnight"), _kinds(settled)
    daily = _figures(settled, kinds, days)
    for domain in DOMAINS if settled.diary.domains else ():
        inside = _in_domain(settled, domain.lower())
        spans = Spans(np.where(inside, days.of_second, days.count), days.count + 1)
        daily = daily.join(_figures(settled, kinds, spans).add_prefix(f"{domain}_"))
    heads = _day_heads(settled, days, daily)
    valid = heads.join(daily)[heads["Day_QC"] != "NotOK"][: validity.ACTIPASS_DAYS]
    is_doubted = any(remark.kind == "doubt" for remark in settled.remarks)
    status = "NotOK" if not len(valid) else "Check" if is_doubted or (valid["Day_QC"] != "OK").any() else "OK"
    person = {"SubjectID": subject, "QC_Status": status, "Batch": batch}
    wide = person | {
        "Sensor_Errs": heads["Sensor_Errs"][0],
        "NumDays": days.count,
        "NumValidDays": len(valid),
    }
    wide |= {
        "NumWorkDays": (valid["DayType"] == "Work").sum(),
        "NumLeisureDays": (valid["DayType"] == "DayOff").sum(),
    }
    wide |= {
        f"{name}_{at}": cell
        for at, row in enumerate(valid.to_dict("records"), 1)
        for name, cell in row.items()
    }
    wide |= valid[daily.columns].mean().round(2).add_suffix("_Avg").to_dict()
    return {
        LONG: [person | row for row in heads.join(daily).to_dict("records")],
        WIDE: [wide] if len(valid) else [],
        HOURLY: [person | row for row in _hourly(settled, kinds)],
    }


def _kinds(settled: Settled) -> dict[str, NDArray[np.bool_]]:
    """Return the seconds of each column that is a time. Its cadences are fixed, whatever the study's rules are."""
    doing, nights, state, spm = (
        settled.while_awake,
        settled.nights,
        settled.seconds.state,
        settled.cadence_spm,
    )
    slept = [one.start + np.flatnonzero(nights.asleep[one.span]) for one in nights.periods]
    ends = np.array([(own[0], own[-1]) for own in slept if len(own)], int).reshape(-1, 2).T
    in_interval, off = mask_of((ends[0], ends[1]), len(state)), state == NOT_WORN
    slow, fast = doing["walking"] & (spm < MODERATE_SPM), doing["walking"] & (spm >= VIGOROUS_SPM)
    light, vigorous = (
        doing["shuffling"] | slow | doing["other"],
        fast | doing["running"] | doing["stairs"] | doing["cycling"],
    )
    moderate = doing["walking"] & ~slow & ~fast
    same = {"Lie": "lying", "Sit": "sitting", "SitLie": "sedentary", "INT1": "sedentary", "Stand": "standing"}
    same |= {"Move": "shuffling", "Walk": "walking", "Run": "running", "Stair": "stairs", "Cycle": "cycling"}
    return {name: doing[own] for name, own in (same | {"Upright": "upright", "Other": "other"}).items()} | {
        "Duration": state != MISSING,
        "NonWear": off,
        "AwakeNW": off & ~in_interval,
        "SlpIntNW": off & in_interval,
        "ValidDuration": settled.seconds.doing(),
        "Awake": settled.awake,
        "SleepInterval": nights.in_interval,
        "Bedtime": nights.in_bed | (off & in_interval),
        "Sleep": nights.asleep,
        "SleepInBed": nights.asleep,
        "LieStill": nights.napping,
        "StandMove": doing["standing"] | doing["shuffling"],
        "Walk_Slow": slow,
        "Walk_Fast": doing["walking"] & ~slow,
        "INT2": light | doing["standing"],
        "INT2_Amb": light,
        "INT3": moderate,
        "INT4": vigorous,
        "INT34": moderate | vigorous,
    }


def _figures(settled: Settled, kinds: dict[str, NDArray[np.bool_]], spans: Spans) -> pd.DataFrame:
    found: dict[str, Any] = {name: spans.minutes(seconds) for name, seconds in kinds.items()}
    for name, own in (("NumSteps", "Awake"), ("NumStepsWalk", "Walk"), ("NumStepsRun", "Run")):
        found[name] = np.rint(spans.total(kinds[own], settled.cadence_spm) / 60)
    states = np.where(kinds["SleepInterval"], -1, settled.seconds.state)
    changes = (np.diff(states, prepend=states[0]) != 0) & (kinds["Awake"] | np.roll(kinds["Awake"], 1))
    found["TotalTransitions"] = spans.total(changes)
    table = pd.DataFrame(found)
    for name in BOUT_CLASSES:
        table = table.join(
            pd.DataFrame.from_dict(dict(_bouts(kinds[name], spans)), orient="index").add_prefix(f"{name}_")
        )
    table = table.reindex(columns=FIGURES).astype(float).round(2)
    unknown = tuple(name for need, names in NEEDS.items() if need in settled.unknown for name in names)
    table[[name for name in FIGURES if name.startswith(unknown)]] = np.nan
    return table


def _bouts(doing: NDArray[np.bool_], spans: Spans) -> Iterator[tuple[int, dict[str, float]]]:
    """ActiPASS works out each row alone, so a run is cut at the edge of its day, hour or domain."""
    own = np.flatnonzero(doing)
    own = own[np.argsort(spans.of_second[own], kind="stable")]
    for part in np.split(own, np.flatnonzero(np.diff(spans.of_second[own])) + 1) if len(own) else ():
        inside = np.zeros(part[-1] - part[0] + 1, bool)
        inside[part - part[0]] = True
        starts, stops = runs_of(inside)
        firsts, lasts = bridged((starts, stops), BREAK_S)
        runs_min, bouts_min = (stops - starts) / 60, (lasts - firsts) / 60
        within_min = np.bincount(np.searchsorted(firsts, starts, "right") - 1, runs_min)
        low, median, high = np.percentile(runs_min, [10, 50, 90], method="hazen")
        goes_on = part[-1] + 1 == len(doing) or spans.of_second[part[-1] + 1] != spans.of_second[part[0]]
        row = {
            "P10": low,
            "P50": median,
            "P90": high,
            "T50": runs_min[runs_min >= median].sum(),
            "Tmax": runs_min.max(),
        }
        row |= {
            "T30min": runs_min[runs_min >= 30].sum(),
            "N30min": (runs_min >= 30).sum(),
            "NBreaks": len(starts) - goes_on,
        }
        for length in BOUT_MIN:
            for letter, chosen in (("H", bouts_min >= length), ("L", bouts_min < length)):
                row[f"{length}min_bouts_T{letter}"], row[f"{length}min_freq_{letter}"] = (
                    within_min[chosen].sum(),
                    chosen.sum(),
                )
        yield int(spans.of_second[part[0]]), row


def _in_domain(settled: Settled, word: str) -> NDArray[np.bool_]:
    """A domain takes every event that contains its name, and leisure takes the time in bed."""
    fits = [word in name or (word, name) == ("leisure", BED) for name in settled.diary.domains or [""]]
    return np.array(fits)[settled.diary.domain]


def _day_heads(settled: Settled, days: Days, daily: pd.DataFrame) -> pd.DataFrame:
    seconds = settled.seconds
    checks = validity.actipass_checks(settled, days, tally(settled, days, only_main=True))
    checks["NotEnoughWear"] = (daily["ValidDuration"] < LEAST_WEAR_MIN).to_numpy()
    is_not_ok = np.any(
        [checks.pop("is_not_ok"), checks["NotEnoughWear"], *validity.unusable_days(settled, days).values()],
        axis=0,
    )
    has_fault = any(
        remark.kind == "doubt" and remark.topic in ("sensor fault", "calibration")
        for remark in settled.remarks
    )
    needs_look = checks["NoWlk"] | checks["TooMuchOther"] | checks["TooMuchStair"] | has_fault
    recorded = [
        first + np.flatnonzero(seconds.state[first:stop] != MISSING)
        for first, stop in zip(seconds.edges, seconds.edges[1:], strict=False)
    ]
    at_work, is_sick = (days.total(_in_domain(settled, word)) > 0 for word in ("work", "sick"))

    def clock(at: int) -> list[str]:
        return [f"{seconds.time_of(own[at]):%H:%M:%S}" if len(own) else "" for own in recorded]

    heads = {name: flags.astype(int) for name, flags in checks.items()} | {
        "Date": days.dates,
        "Day": [pd.Timestamp(day).day_name() for day in days.dates],
        "Weekend": [int(day.weekday() >= 5) for day in days.dates],
        "DayType": np.select([at_work, is_sick], ["Work", "Sick"], "DayOff") if settled.diary.domains else "",
        "DayStart": clock(0),
        "DayStop": clock(-1),
        "Day_QC": np.select([is_not_ok, needs_look], ["NotOK", "Check"], "OK"),
        "Sensor_Errs": "Yes" if has_fault else "No",
        "Excluded": days.minutes(seconds.state == EXCLUDED).round(2),
        "NumPrimaryBDs": np.bincount(
            days.of_second[[one.middle for one in settled.nights.periods]], minlength=days.count
        ),
    }
    return pd.DataFrame(heads).reindex(columns=DAY)


def _hourly(settled: Settled, kinds: dict[str, NDArray[np.bool_]]) -> Iterator[dict[str, Any]]:
    spans, starts = by_hour(settled)
    for start, row in zip(starts, _figures(settled, kinds, spans).to_dict("records"), strict=True):
        if row["Duration"]:
            times = {"EventStart": f"{start:%Y-%m-%d %H:%M:%S}", "EventStop": f"{start:%Y-%m-%d %H}:59:59"}
            yield times | {"Event": f"Hour_{start.hour:02}"} | row
