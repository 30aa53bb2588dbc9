"""Daily minutes against the truth, on a simulated week of raw .cwa files.

Simulated data shows that the pipeline adds up. It says nothing about accuracy on real people.
"""

import argparse
import json
import tempfile
from collections import Counter
from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd

from weeklong.cli.main import app
from weeklong.inference.builtin import NEWEST
from weeklong.simulator.cohort import simulate_cohort

ACTIVITIES = ("lying", "sitting", "standing", "walking")


def true_minutes(truth: dict) -> Counter[tuple[str, str]]:
    """By day and activity, while both sensors were worn."""
    start = datetime.fromisoformat(truth["start"])
    off = [period for sensor in truth["sensors"].values() for period in sensor["not_worn_s"]]
    minutes: Counter[tuple[str, str]] = Counter()
    for begin, end, activity in truth["bouts"]:
        for second in range(round(begin), round(end)):
            if not any(first <= second < last for first, last in off):
                minutes[(start + timedelta(seconds=second)).date().isoformat(), activity] += 1 / 60
    return minutes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default=NEWEST)
    parser.add_argument("--seed", type=int, default=2, help="of the week; the demo trains on seed 0")
    parser.add_argument("--folder", type=Path, help="keep the recordings and results here")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        week, out = (Path(options.folder or scratch, name) for name in ("simulated-week", "days"))
        if not (week / "truth.json").exists():
            simulate_cohort(week, subjects=1, hours=168, seed=options.seed, file_format="cwa")
        app(
            ["predict", str(week), "--model", options.model, "--smooth", "--out", str(out)],
            standalone_mode=False,
        )
        (truth,) = json.loads((week / "truth.json").read_text())["subjects"].values()
        days, expected = pd.read_csv(out / "days.csv").set_index("date"), true_minutes(truth)
    for activity in ACTIVITIES:
        true = pd.Series({date: expected[date, activity] for date in days.index})
        error = (days[f"{activity}_min"] - true).abs()
        within = (error <= (0.05 * true).clip(lower=5)).sum()
        print(
            f"{activity:9} within 5% or 5 minutes on {within} of {len(days)} days; worst {error.max():.1f} minutes"
        )


if __name__ == "__main__":
    main()
