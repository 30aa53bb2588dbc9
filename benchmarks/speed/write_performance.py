"""Put the tables of `results.json` into docs/performance.md."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.markdown import markdown_table

RESULTS = Path(__file__).parent / "results.json"
FEED = Path(__file__).parent / "feed.json"
PAGE = Path(__file__).parents[2] / "docs/performance.md"
START, END = "<!-- make bench writes from here -->", "<!-- to here -->"


def race_lines(row: dict[str, Any]) -> Iterator[dict[str, str]]:
    for place, one in enumerate(row["baselines"]):
        yield {
            "Row": "" if place else f"`{row['name']}`",
            "Work": "" if place else row["work"],
            "Baseline": one["name"],
            "Seconds: ours, theirs": f"{row['weeklong_s']:.3g}, {one['seconds']:.3g}",
            "Ratio": f"**{one['ratio']:.2f}** ({min(one['ratios']):.2f}-{max(one['ratios']):.2f})",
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
    machines = {f"{row['processor']}, {'with' if row['bfloat16'] else 'without'} bfloat16" for row in rows}
    shares = (
        f"`{row['name']}` runs at {row['share_of_peak']:.0%} of the {row['peak_gflops']:.0f} GFLOP/s "
        "that one large matrix product reaches on that core."
        for row in rows
        if "share_of_peak" in row
    )
    parts = [
        f"On two cores of: {'; '.join(sorted(machines))}.",
        markdown_table([line for row in rows for line in race_lines(row)]),
        " ".join(shares),
        markdown_table(list(map(feed_line, json.loads(FEED.read_text())))),
    ]
    text = PAGE.read_text()
    return "\n\n".join([text.partition(START)[0] + START, *parts, END + text.partition(END)[2]])


if __name__ == "__main__":
    PAGE.write_text(page())
