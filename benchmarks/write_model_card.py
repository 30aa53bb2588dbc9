"""Put the tables of `builtin_scores.json` into docs/built-in-model.md."""

import json
from pathlib import Path
from typing import Any

from write_results import markdown_table

SCORES = Path(__file__).parent / "builtin_scores.json"
PAGE = Path(__file__).parents[1] / "docs/built-in-model.md"
START, END = "<!-- builtin_scores.py writes from here -->", "<!-- to here -->"
GROUPS = [
    ("harth-part", "both"),
    ("har70plus", "both"),
    ("harth-part", "thigh"),
    ("har70plus", "thigh"),
    ("sens-thigh", "thigh"),
]
CASES = {
    "acti-motus": "acti-motus 2.4.0, given the right axes",
    "no part in settings": "Only the people who had no part in the settings",
    "turned": "Each sensor turned at random",
    "swapped": "Back and thigh swapped",
    "turned halfway": "Each sensor turned at random halfway",
    "12.5 Hz": "Every fourth sample alone (12.5 Hz)",
    "short stretches": "A gap every 4 s",
    "new device": "Trained on no `sens-thigh` at all",
}


def page() -> str:
    rows = {(row["data"], row["sensors"], row["case"]): row for row in json.loads(SCORES.read_text())}

    def line(heading: str, name: str, case: str, cell: Any) -> dict[str, str]:
        return {heading: name} | {
            f"`{data}`, {sensors}": cell(rows[data, sensors, case]) if (data, sensors, case) in rows else ""
            for data, sensors in GROUPS
        }

    def minutes(own: list[float]) -> str:
        return f"{own[1]:+.2f} ({own[2]:+.1f} to {own[3]:+.1f}) of {own[0]:.1f}"

    classes = list(rows[*GROUPS[0], "as recorded"]["minutes"])
    scores = [
        line("Macro F1", "People", "as recorded", lambda row: str(row["people"])),
        line("Macro F1", "**The files as they are**", "as recorded", lambda row: f"**{row['macro_f1']}**"),
        line("Macro F1", "Its 95% interval", "as recorded", lambda row: "{} to {}".format(*row["interval"])),
        *(line("Macro F1", name, case, lambda row: str(row["macro_f1"])) for case, name in CASES.items()),
    ]
    by_class = [
        line("F1", name, "as recorded", lambda row, name=name: str(row["f1"].get(name, "")))
        for name in classes
    ]
    agreement = [
        line("Minutes a person", name, "as recorded", lambda row, name=name: minutes(row["minutes"][name]))
        for name in classes
    ]
    text = PAGE.read_text()
    tables = map(markdown_table, (scores, by_class, agreement))
    return "\n\n".join([text.partition(START)[0] + START, *tables, END + text.partition(END)[2]])


if __name__ == "__main__":
    PAGE.write_text(page())
