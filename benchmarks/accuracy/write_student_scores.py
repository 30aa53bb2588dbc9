"""Put the tables of `student_scores.json` into docs/students.md."""

import json
from pathlib import Path
from typing import Any

from benchmarks.markdown import markdown_table

SCORES = Path(__file__).parent / "student_scores.json"
PAGE = Path(__file__).parents[2] / "docs/students.md"
START, END = "<!-- student_scores.py writes from here -->", "<!-- to here -->"
NAMES = {"harth-part": "HARTH", "har70plus": "HAR70+", "sens-free-living": "SENS"}
CURVE = {"1 hours": "1", "8 hours": "8", "new device": "All"}


def _named(flags: str) -> str:
    return ", ".join(name for folder, name in NAMES.items() if f"DATA/{folder}" in flags)


def line(row: dict[str, Any]) -> dict[str, str]:
    flags, baseline, student = row["flags"], row["baseline"], row["student"]
    (low, high), largest = (
        row["lead_interval"],
        max(row["lead_by_class"].items(), key=lambda part: abs(part[1])),
    )
    lead = 100 * (student["macro_f1"] - baseline["macro_f1"])
    return {
        "Scored on": _named(flags["tested"]),
        "Labels": _named(flags["labels"]) + ("" if flags["student"] else ", for the teacher alone"),
        "Baseline": f"{'twin' if 'twin' in flags['baseline'] else 'teacher'} {100 * baseline['macro_f1']:.1f}",
        "Student": f"**{100 * student['macro_f1']:.1f}**",
        "Lead": f"{lead:+.1f} ({100 * low:+.1f} to {100 * high:+.1f}) [{100 * row['lead_in_second_fold']:+.1f}]",
        "Largest part": f"{largest[0]} {100 * largest[1]:+.1f}",
        "Drifted, of 6": str(len(row["drifted"])),
        "Mean average precision": " to ".join(
            f"{100 * own['mean_average_precision']:.1f}" for own in (baseline, student)
        ),
    }


def page() -> str:
    rows = json.loads(SCORES.read_text())
    lines = [line(row) for name, row in rows.items() if not name.endswith("hours")]
    curve = {
        "Hours of the cohort": "Macro F1",
        "0, the teacher": f"{100 * rows['new device']['baseline']['macro_f1']:.1f}",
    }
    curve |= {
        hours: f"{100 * rows[name]['student']['macro_f1']:.1f}"
        for name, hours in CURVE.items()
        if name in rows
    }
    tables = [
        markdown_table(sorted(lines, key=lambda own: (own["Scored on"] != "SENS", own["Labels"]))),
        markdown_table([curve]),
    ]
    text = PAGE.read_text()
    return "\n\n".join([text.partition(START)[0] + START, *tables, END + text.partition(END)[2]])


if __name__ == "__main__":
    PAGE.write_text(page())
