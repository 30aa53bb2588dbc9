"""Put the tables of `results.json` into docs/performance.md."""

import json
from pathlib import Path
from typing import Any

from write_results import markdown_table

RESULTS = Path(__file__).parent / "results.json"
FEED = Path(__file__).parent / "feed.json"
PAGE = Path(__file__).parents[1] / "docs/performance.md"
START, END = "<!-- make bench writes from here -->", "<!-- to here -->"


def race_line(row: dict[str, Any]) -> dict[str, str]:
    return {
        "Row": f"`{row['name']}`",
        "Work": row["work"],
        "Baseline": row["baseline"],
        "Seconds, ours and theirs": f"{row['weeklong_s']:.3g}, {row['baseline_s']:.3g}",
        "Ratio": f"**{row['ratio']:.2f}** ({min(row['ratios']):.2f} to {max(row['ratios']):.2f})",
        "Target": f"{row['target']:g}, {'met' if row['ratio'] >= row['target'] else '**missed**'}",
    }


def training_line(row: dict[str, Any]) -> dict[str, str]:
    return {
        "Row": f"`{row['name']}`",
        "Windows trained a second": f"{row['windows_per_s']:,.0f}",
        "Share of one core's peak": f"{row['share_of_peak']:.0%} of {row['peak_gflops']:.0f} GFLOP/s"
        if "peak_gflops" in row
        else "",
    }


def feed_line(row: dict[str, Any]) -> dict[str, str]:
    return {
        "Row": f"`{row['name']}`",
        "Batch, of samples": row["batch"],
        "Windows a second": f"{row['windows_per_s']:,}",
        "Read for each": f"{row['bytes_a_window'] / 1000:.1f} kB",
        "First batch": f"{row['first_batch_s']} s",
        "Memory, early and late": "{:,} and {:,} MB".format(*row["memory_mb"]),
    }


def page() -> str:
    rows = json.loads(RESULTS.read_text())
    machines = {
        f"{row['processor']}, {'with' if row['bfloat16'] else 'without'} bfloat16, on {row['date']}"
        for row in rows
    }
    training = [training_line(row) for row in rows if "windows_per_s" in row]
    parts = [
        f"Two cores of: {'; '.join(sorted(machines))}.",
        markdown_table(list(map(race_line, rows))),
        *([markdown_table(training)] if training else []),
        markdown_table(list(map(feed_line, json.loads(FEED.read_text())))),
    ]
    text = PAGE.read_text()
    return "\n\n".join([text.partition(START)[0] + START, *parts, END + text.partition(END)[2]])


if __name__ == "__main__":
    PAGE.write_text(page())
