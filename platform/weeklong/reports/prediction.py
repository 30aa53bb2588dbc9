"""The report of a prediction. It shows the cohort's means and its first subjects, so its size is bounded."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from rich.table import Table
from rich.text import Text

from weeklong.prediction.cohort import CohortTables
from weeklong.prediction.subject import Summary
from weeklong.remarks import RemarkCounts, sentences
from weeklong.reports.page import write_page
from weeklong.reports.palette import colour_of, in_display_order

SUBJECTS_SHOWN = 30
DAYS_SHOWN = 14
SKIPS_SHOWN = 200


def write_prediction_report(
    summaries: Iterable[Summary], tables: CohortTables, described: dict[str, Any], folder: Path
) -> dict[str, Any]:
    """Write `report.html`, and give the cohort's counts and its mean minutes on a valid day."""
    totals: dict[str, Any] = dict.fromkeys(("subjects", "skipped", "days", "valid_days", "valid_subjects"), 0)
    shown: list[Summary] = []
    skips: list[Summary] = []
    doubted: list[Summary] = []
    corrected: list[Summary] = []
    counts = totals["remarks"] = RemarkCounts()
    sensors = totals["sensors"] = Counter[str]()
    minutes = np.zeros(len(tables.states))
    for summary in summaries:
        kind, listed, most = (
            ("skipped", skips, SKIPS_SHOWN) if summary.reason else ("subjects", shown, SUBJECTS_SHOWN)
        )
        totals[kind] += 1
        if len(listed) < most:
            listed.append(summary)
        counts.add(summary.remarks)
        sensors.update([" and ".join(summary.sensors)] if summary.sensors else [])
        kinds = {remark.kind for remark in summary.remarks} - {"note"}
        if kinds and len(own := doubted if "doubt" in kinds else corrected) < SKIPS_SHOWN:
            own.append(summary.model_copy(update={"days": []}))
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
    write_page(
        "prediction.html",
        folder / "report.html",
        run=described,
        totals=totals,
        tables=tables,
        order=order,
        colour_of=colour_of,
        shown=shown,
        skips=skips,
        remarked=(doubted + corrected)[:SKIPS_SHOWN],
        most=SKIPS_SHOWN,
        sentences=sentences,
        days_shown=DAYS_SHOWN,
    )
    return totals


def minutes_table(totals: dict[str, Any]) -> Table:
    table = Table("Mean of a valid day")
    table.add_column("Minutes", justify="right")
    for state, minutes in totals["minutes"].items():
        table.add_row(Text(state), f"{minutes:,.0f}")
    return table
