"""Put the tables of `builtin_scores.json` into docs/built-in-model.md."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.markdown import markdown_table

SCORES = Path(__file__).parent / "builtin_scores.json"
PAGE = Path(__file__).parents[2] / "docs/built-in-model.md"
START, END = "<!-- builtin_scores.py writes from here -->", "<!-- to here -->"
GROUPS = {
    ("harth-part", "both"): "HARTH",
    ("har70plus", "both"): "HAR70+",
    ("harth-part", "thigh"): "HARTH, thigh",
    ("har70plus", "thigh"): "HAR70+, thigh",
    ("sens-thigh", "thigh"): "SENS",
}
CASES = {
    "teacher": "`activity-1`, its teacher",
    "acti-motus": "acti-motus 2.4.0, given the right axes",
    "no part in settings": "People with no part in the settings",
    "turned": "Sensors turned at random",
    "swapped": "Sensors swapped",
    "turned halfway": "Sensors turned halfway through",
    "12.5 Hz": "At 12.5 Hz",
    "short stretches": "A sample lost every 4 s",
    "new device": "Trained without SENS",
}


def page() -> str:
    rows = {(row["data"], row["sensors"], row["case"]): row for row in json.loads(SCORES.read_text())}

    def line(heading: str, name: str, case: str, cell: Callable[[dict[str, Any]], str]) -> dict[str, str]:
        return {heading: name} | {
            title: cell(rows[*group, case]) for group, title in GROUPS.items() if (*group, case) in rows
        }

    def headline(row: dict[str, Any]) -> str:
        return "**{}** ({}-{})".format(row["macro_f1"], *row["interval"])

    def of_class(name: str, row: dict[str, Any]) -> str:
        mean, bias, low, high = row["minutes"][name]
        minutes = f"{round(bias, 1) + 0:+.1f}±{(high - low) / 2:.1f} of {mean:.1f}"
        return f"{row['f1'][name]}; {minutes}" if name in row["f1"] else ""

    scores = [
        line("Macro F1", "**As recorded** (95% interval)", "as recorded", headline),
        *(line("Macro F1", name, case, lambda row: str(row["macro_f1"])) for case, name in CASES.items()),
    ]
    classes = rows["harth-part", "both", "as recorded"]["minutes"]
    by_class = [line("F1; minutes", name, "as recorded", partial(of_class, name)) for name in classes]
    text, tables = PAGE.read_text(), map(markdown_table, (scores, by_class))
    return "\n\n".join([text.partition(START)[0] + START, *tables, END + text.partition(END)[2]])


if __name__ == "__main__":
    PAGE.write_text(page())
