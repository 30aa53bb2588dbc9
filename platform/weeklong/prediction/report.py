"""The first page of a prediction: the cohort's means, and a line for everyone, the doubtful first."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from rich.table import Table
from rich.text import Text

from weeklong.prediction.cohort import CohortTables
from weeklong.prediction.measuring import Measured
from weeklong.prediction.subject import Summary
from weeklong.remarks import RemarkCounts, sentences
from weeklong.reports.page import write_page
from weeklong.reports.palette import colour_of, in_display_order

SKIPS_SHOWN = 200
MEANS = {
    "Sleep interval": "mean_sleep_interval_min",
    "Sedentary": "mean_sedentary_min",
    "Light": "mean_light_min",
    "MVPA": "mean_mvpa_min",
    "Steps": "mean_steps",
}


class Line(NamedTuple):
    rank: int
    subject: str
    stem: str
    why: str
    """In a few words, why it is worth a look."""
    valid_days: int | None
    means: list[float | None]


def write_prediction_report(
    people: Iterable[Measured], tables: CohortTables, described: dict[str, Any], folder: Path
) -> dict[str, Any]:
    """Write `report.html`, and give the cohort's counts and its mean minutes on a valid day."""
    totals: dict[str, Any] = dict.fromkeys(("subjects", "skipped", "days", "valid_days", "valid_subjects"), 0)
    lines: list[Line] = []
    listed: dict[str, list[Summary]] = {"skipped": [], "doubt": [], "correction": []}
    counts = totals["remarks"] = RemarkCounts()
    sensors = totals["sensors"] = Counter[str]()
    minutes, valid_means = np.zeros(len(tables.states)), []
    for one in people:
        summary, kinds = one.summary, {remark.kind for remark in one.summary.remarks}
        totals["skipped" if summary.reason else "subjects"] += 1
        kind = "skipped" if summary.reason else next((kind for kind in listed if kind in kinds), None)
        if kind and len(listed[kind]) < SKIPS_SHOWN:
            listed[kind].append(summary.model_copy(update={"days": []}))
        lines.append(_line(one))
        valid_means += [lines[-1].means] if one.means.get("valid_person") else []
        counts.add(summary.remarks)
        sensors.update([" and ".join(summary.sensors)] if summary.sensors else [])
        valid = [day.minutes for day in summary.days if tables.is_valid(day)]
        totals["days"] += len(summary.days)
        totals["valid_days"] += len(valid)
        if valid:
            totals["valid_subjects"] += 1
            minutes += np.mean(valid, axis=0)
    order = [tables.states.index(name) for name in in_display_order(tables.states)]
    totals["minutes"] = {
        tables.states[i]: minutes[i] / totals["valid_subjects"] for i in order if totals["valid_subjects"]
    }
    totals["valid_people"] = len(valid_means)
    write_page(
        "prediction/report.html",
        folder / "report.html",
        run=described,
        totals=totals,
        colour_of=colour_of,
        lines=sorted(lines, key=lambda line: line.rank),
        means=pd.DataFrame(valid_means, columns=list(MEANS), dtype=float).mean().to_dict(),
        skips=listed["skipped"],
        remarked=(listed["doubt"] + listed["correction"])[:SKIPS_SHOWN],
        most=SKIPS_SHOWN,
        sentences=sentences,
    )
    return totals


def _line(one: Measured) -> Line:
    means, summary = one.means, one.summary
    reasons = [
        ", ".join(dict.fromkeys(remark.topic for remark in summary.remarks if remark.kind == "doubt")),
        "skipped" * bool(summary.reason),
        "flagged days" * bool(means.get("flagged_days")),
        "too few days" * (means.get("valid_person") is False),
    ]
    rank = next((at for at, reason in enumerate(reasons) if reason), len(reasons))
    days = means["valid_weekdays"] + means["valid_weekend_days"] if means else None
    return Line(
        rank,
        summary.subject,
        one.stem,
        ", ".join(filter(None, reasons)),
        days,
        list(map(means.get, MEANS.values())),
    )


def minutes_table(totals: dict[str, Any]) -> Table:
    table = Table("Mean of a valid day")
    table.add_column("Minutes", justify="right")
    for state, minutes in totals["minutes"].items():
        table.add_row(Text(state), f"{minutes:,.0f}")
    return table
