"""One person's rows of every table. Each is a tally of the same settled seconds, so no two can disagree."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from weeklong.measures import validity
from weeklong.measures.analysis import analysis_columns, analysis_row
from weeklong.measures.classes import Classes
from weeklong.measures.nights import NOT_SEEN
from weeklong.measures.runs import bridged, runs_of
from weeklong.measures.settled import Settled
from weeklong.measures.tally import Column, Days, Spans, by_hour, measure_columns, tally
from weeklong.remarks import Remark

SUBJECT = {"subject": Column("The subject, as named by its files.")}
VISIT = {"visit": Column("The visit, as files.csv names it.")}
NAP_COLUMNS = {
    "start": Column(
        "The first sleep of a nap. Naps count as awake in the other tables.", "local time", "sleep"
    ),
    "end": Column("The end of its last sleep.", "local time", "sleep"),
    "asleep_min": Column("Asleep between the two.", "min", "sleep"),
}
NAP_BREAK_S = 30 * 60
ALWAYS_KNOWN = ("length_min", "missing_min")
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
    analysis: dict[str, Any]
    """Their row of `analysis.csv`."""
    hours: pd.DataFrame
    naps: pd.DataFrame
    domain_means: pd.DataFrame

    @property
    def doubts(self) -> list[str]:
        return [remark.text for remark in self.remarks if remark.kind == "doubt"]


def table_columns(classes: Classes) -> dict[str, dict[str, Column]]:
    """Return the columns of each table but `subjects.csv`, by the name of its file."""
    day, reason = validity.DAY_COLUMNS, validity.REASON_COLUMN
    domain = {"domain": Column("The diary's event, or unlisted.")}
    who, main = SUBJECT | VISIT, measure_columns(only_main=True)
    hour = {"date": Column("The local day."), "hour": Column("The hour of the clock, from 0 to 23.")}
    counted = {"days": Column("The valid days that have this domain.", "days")}
    return {
        "analysis.csv": who | analysis_columns(NIGHT_COLUMNS),
        "days.csv": SUBJECT
        | {name: day[name] for name in ("date", "valid")}
        | classes.day_columns
        | reason
        | VISIT,
        "measures.csv": SUBJECT | day | measure_columns() | reason | VISIT,
        "nights.csv": SUBJECT | NIGHT_COLUMNS | VISIT,
        "domains.csv": SUBJECT | day | domain | measure_columns() | reason | VISIT,
        "domain_means.csv": who | domain | counted | _as_means("", main, "those days"),
        "hours.csv": who | hour | {"valid": Column("Whether the hour starts in a valid day.")} | main,
        "naps.csv": who | NAP_COLUMNS,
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
    main = measure_columns(only_main=True)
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
    columns, by_day = table_columns(classes), Days.of(settled, settled.rules.days)
    who = {"subject": settled.subject, "visit": settled.visit}
    totals = tally(settled, by_day)
    verdicts = validity.judge_days(settled, by_day, totals).assign(**who)
    days = verdicts.join(totals)[list(columns["measures.csv"])]
    by_class = verdicts.join(classes.minutes(seconds, by_day))[list(columns["days.csv"])]
    domains = _domains(settled, by_day, verdicts).reindex(columns=list(columns["domains.csv"]))
    nights = pd.DataFrame(settled.nights.rows).assign(**who)
    nights = nights.reindex(columns=list(columns["nights.csv"]))
    nights = nights.astype({"complete": bool} | dict.fromkeys(NIGHT_FIGURES, float)).round(
        dict.fromkeys(NIGHT_FIGURES, 2)
    )

    valid = days["valid"].to_numpy()
    means: dict[str, Any] = {"days": len(days), "valid_days": int(valid.sum())}
    means |= by_class.loc[valid, list(classes.day_columns)].mean().round(2).to_dict()
    means |= classes.bout_means(seconds, by_day, valid) | _means(settled, days, nights)
    row = dict.fromkeys(columns["analysis.csv"]) | who | analysis_row(settled, days, nights)
    further = {
        "hours.csv": _hours(settled, by_day, valid),
        "naps.csv": _naps(settled),
        "domain_means.csv": _domain_means(domains),
    }
    hours, naps, domain_means = (
        table.assign(**who).reindex(columns=list(columns[name])) for name, table in further.items()
    )
    return Measures(days, domains, nights, by_class, means, settled.remarks, row, hours, naps, domain_means)


def _without_unrecorded(totals: pd.DataFrame) -> pd.DataFrame:
    """Time with no samples gives empty cells, not zeros."""
    totals = totals.astype(float)
    totals.loc[totals["missing_min"] >= totals["length_min"], ~totals.columns.isin(ALWAYS_KNOWN)] = np.nan
    return totals


def _hours(settled: Settled, by_day: Spans, valid: NDArray[np.bool_]) -> pd.DataFrame:
    spans, starts = by_hour(settled)
    day = by_day.of_second[np.searchsorted(spans.of_second, np.arange(spans.count, dtype=np.int32))]
    heads = {
        "date": [start.date() for start in starts],
        "hour": [start.hour for start in starts],
        "valid": valid[day],
    }
    return _without_unrecorded(tally(settled, spans, only_main=True)).assign(**heads)


def _naps(settled: Settled) -> pd.DataFrame:
    napping, time_of = settled.nights.napping, settled.seconds.time_of
    naps = zip(*bridged(runs_of(napping), NAP_BREAK_S), strict=True)
    rows = [(time_of(start), time_of(stop), round(napping[start:stop].sum() / 60, 2)) for start, stop in naps]
    return pd.DataFrame(rows, columns=list(NAP_COLUMNS))


def _domain_means(domains: pd.DataFrame) -> pd.DataFrame:
    if not len(domains):
        return pd.DataFrame()
    valid = known_figures(domains[domains["valid"]])
    groups = _without_unrecorded(valid[list(measure_columns(only_main=True))]).groupby(
        valid["domain"], sort=False
    )
    return groups.mean().round(2).assign(days=groups.size()).reset_index()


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
