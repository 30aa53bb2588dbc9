"""One person's rows of every table. Each is a tally of the same settled seconds, so no two can disagree."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from weeklong.measures import validity
from weeklong.measures.classes import Classes
from weeklong.measures.nights import NOT_SEEN
from weeklong.measures.settled import Settled
from weeklong.measures.tally import Column, Spans, measure_columns, measures, tally
from weeklong.remarks import Remark

SUBJECT = {"subject": Column("The subject, as named by its files.")}
NIGHT_COLUMNS = {
    "date": Column("The day on which the period in bed ends."),
    "source": Column("`diary` if the diary had a part in it, and else `sensors`."),
    "complete": Column("Whether there is no reason to doubt it. Only such nights are in the means."),
    "reason": Column("Why the night is doubted, or why cells are empty."),
    "into_bed": Column("The start of the period in bed.", "local time", "bed"),
    "out_of_bed": Column("Its end.", "local time", "bed"),
    "sleep_onset": Column("The first sleep in it.", "local time", "sleep"),
    "waking": Column("The end of the last sleep in it.", "local time", "sleep"),
    "in_bed_min": Column("From into bed to out of bed, less any time up of over 15 minutes.", "min", "bed"),
    "sleep_interval_min": Column("From sleep onset to waking.", "min", "sleep"),
    "asleep_min": Column("Asleep within that.", "min", "sleep"),
    "wakings": Column("Times awake within that.", "count", "sleep"),
    "latency_min": Column(
        "From into bed to sleep onset. The method never gives under 18.5.", "min", "sleep", "SleepLatency"
    ),
    "waso_min": Column("Awake, and worn, between sleep onset and waking.", "min", "sleep"),
    "sleep_efficiency": Column("Asleep, as a share of the time in bed.", "%", "sleep"),
    "midpoint": Column("Halfway between sleep onset and waking.", "local time", "sleep", "MidSleep"),
}
NIGHT_FIGURES = [name for name, column in NIGHT_COLUMNS.items() if column.unit in ("min", "count", "%")]
NIGHT_MEANS = ("in_bed_min", "sleep_interval_min", "asleep_min", "wakings")


@dataclass(frozen=True)
class Measures:
    """One person's rows of the tables that `weeklong predict` writes."""

    days: pd.DataFrame
    """Their rows of `measures.csv`."""
    domains: pd.DataFrame
    """Their rows of `domains.csv`. There are none without a diary."""
    nights: pd.DataFrame
    classes: pd.DataFrame
    """Their rows of `days.csv`."""
    means: dict[str, Any]
    """Their figures in `subjects.csv`."""
    remarks: list[Remark]

    @property
    def doubts(self) -> list[str]:
        return [remark.text for remark in self.remarks if remark.kind == "doubt"]


def table_columns(classes: Classes) -> dict[str, dict[str, Column]]:
    """Return the columns of each table but `subjects.csv`, by the name of its file."""
    day, reason = validity.DAY_COLUMNS, validity.REASON_COLUMN
    domain = {"domain": Column("The diary's event, or unlisted.")}
    return {
        "days.csv": SUBJECT | {name: day[name] for name in ("date", "valid")} | classes.day_columns | reason,
        "measures.csv": SUBJECT | day | measure_columns() | reason,
        "nights.csv": SUBJECT | NIGHT_COLUMNS,
        "domains.csv": SUBJECT | day | domain | measure_columns() | reason,
    }


def class_mean_columns(classes: Classes) -> dict[str, Column]:
    counts = {
        "days": Column("Lines in days.csv.", "days"),
        "valid_days": Column("The days that the means are over. With none, the means are empty.", "days"),
    }
    return counts | _as_means("", classes.day_columns, "valid days") | classes.bout_columns


def mean_columns() -> dict[str, Column]:
    columns = validity.PERSON_COLUMNS | {
        "complete_nights": Column("Complete nights in nights.csv.", "nights"),
        "left_empty": Column("Why some of this subject's measures are empty."),
    }
    for prefix, averaged, over in _averages():
        columns |= _as_means(prefix, averaged, over)
    return columns


def _averages() -> Iterator[tuple[str, dict[str, Column], str]]:
    """Yield the prefix of each group of a person's means, the columns that it averages, and over what."""
    main = {name: own for one in measures() if one.by_kind_of_day for name, own in one.columns.items()}
    yield "mean_", main, "valid days"
    yield "weekday_", main, "valid days from Monday to Friday"
    yield "weekend_", main, "valid Saturdays and Sundays"
    yield "night_", {name: NIGHT_COLUMNS[name] for name in NIGHT_MEANS}, "complete nights"
    yield "mean_", {name: own for name, own in measure_columns().items() if name not in main}, "valid days"


def _as_means(prefix: str, columns: dict[str, Column], over: str) -> dict[str, Column]:
    return {
        prefix + name: own._replace(meaning=f"{own.meaning} Mean over {over}.")
        for name, own in columns.items()
    }


def tabulate(settled: Settled) -> Measures:
    seconds, classes = settled.seconds, Classes(settled.seconds.labels)
    columns, by_day = table_columns(classes), Spans(seconds.day, len(seconds.dates))
    totals = tally(settled, by_day)
    verdicts = validity.judge_days(settled, by_day, totals).assign(subject=settled.subject)
    days = verdicts.join(totals)[list(columns["measures.csv"])]
    by_class = verdicts.join(classes.minutes(seconds, by_day))[list(columns["days.csv"])]
    domains = _domains(settled, by_day, verdicts).reindex(columns=list(columns["domains.csv"]))
    nights = pd.DataFrame(settled.nights.rows).assign(subject=settled.subject)
    nights = nights.reindex(columns=list(columns["nights.csv"]))
    nights = nights.astype({"complete": bool} | dict.fromkeys(NIGHT_FIGURES, float)).round(
        dict.fromkeys(NIGHT_FIGURES, 2)
    )

    valid = days["valid"].to_numpy()
    means: dict[str, Any] = {"days": len(days), "valid_days": int(valid.sum())}
    means |= by_class.loc[valid, list(classes.day_columns)].mean().round(2).to_dict()
    means |= classes.bout_means(seconds, valid) | _means(settled, days, nights)
    return Measures(days, domains, nights, by_class, means, settled.remarks)


def _domains(settled: Settled, by_day: Spans, verdicts: pd.DataFrame) -> pd.DataFrame:
    if not (names := settled.diary.domains):
        return pd.DataFrame()
    spans = Spans(by_day.of_second * len(names) + settled.diary.domain, by_day.count * len(names))
    heads = (
        verdicts.loc[verdicts.index.repeat(len(names))]
        .reset_index(drop=True)
        .assign(domain=names * by_day.count)
    )
    rows = heads.join(tally(settled, spans))
    return rows[rows["length_min"] > 0].reset_index(drop=True)


def known_figures(days: pd.DataFrame) -> pd.DataFrame:
    """Empty the columns on sleep and bed on days whose night was not seen. It is unknown, not nil."""
    columns = [name for name, column in measure_columns().items() if column.needs in ("bed", "sleep")]
    days = days.copy()
    days.loc[days["flags"].str.contains(NOT_SEEN, regex=False).astype(bool), columns] = np.nan
    return days


def _means(settled: Settled, days: pd.DataFrame, nights: pd.DataFrame) -> dict[str, Any]:
    valid, complete = known_figures(days[days["valid"]]), nights[nights["complete"]]
    means = validity.judge_person(days, settled.rules)
    means |= {
        "complete_nights": len(complete),
        "left_empty": " ".join(dict.fromkeys(settled.unknown.values())),
    }
    rows = {
        "mean_": valid,
        "weekday_": valid[~valid["weekend"]],
        "weekend_": valid[valid["weekend"]],
        "night_": complete,
    }
    for prefix, averaged, _ in _averages():
        means |= rows[prefix][list(averaged)].mean().round(2).add_prefix(prefix).to_dict()
    return means
