"""Fill each `<!-- scores: TABLE... -->` of docs/results.md from the result files in `scores/`."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.markdown import markdown_table
from benchmarks.recipes.score_plan import Row, rows, tables

PAGE = Path(__file__).parents[2] / "docs/results.md"
Cell = tuple[str, str, str]
"""Its line, its column and its text."""


def value(result: dict[str, Any], score: str) -> float:
    return 100 * result[score]


def with_spread(result: dict[str, Any], score: str) -> str:
    text = f"{value(result, score):.1f}"
    low, high = result["intervals"][score]
    return f"{text} ({100 * low:.0f}-{100 * high:.0f})"


def score_cells(table: dict[str, Any], own: dict[str, Row]) -> Iterator[Cell]:
    score, column = table["score"], table["title"]
    for name, row in own.items():
        result = row.result()
        without = f" [{value(result['without_validation'], score):.1f}]" if row.validation else ""
        yield name, column, with_spread(result, score) + without
        if row.paper:
            yield name, f"Paper: {column}", f"{row.paper:.1f}"
        if name == next(iter(own)) and (ends := (result.get("lead_intervals") or {}).get(score)):
            lead = value(result, score) - value(own[row.twin].result(), score)
            yield (
                "*its lead over its twin*",
                column,
                f"{lead:+.1f} ({100 * ends[0]:+.1f} to {100 * ends[1]:+.1f})",
            )
            if parts := result.get("lead_by_class"):
                largest = sorted(parts.items(), key=lambda part: -abs(part[1]))[:2]
                yield (
                    "*its largest parts*",
                    column,
                    ", ".join(f"{name} {100 * part:+.1f}" for name, part in largest),
                )
                precisions = [100 * one["mean_average_precision"] for one in (result, own[row.twin].result())]
                yield "*mean average precision; the twin's*", column, "{:.1f}; {:.1f}".format(*precisions)


def curve_cells(table: dict[str, Any], own: dict[str, Row]) -> Iterator[Cell]:
    for row in own.values():
        for point in row.result()["lines"]:
            column = f"{table['title']}: {point.get('labels') or point['hours']}"
            yield point["line"], column, f"{100 * point['macro_f1']:.1f}"


def side_by_side(names: list[str]) -> str:
    lines: dict[str, dict[str, str]] = defaultdict(dict)
    for name in names:
        table = tables()[name]
        measured = {row.name: row for row in rows(name, table) if row.result()}
        for line, column, text in (curve_cells if "shows" in table else score_cells)(table, measured):
            lines[line][column] = text
    return markdown_table([{"Recipe": line} | cells for line, cells in lines.items()])


def page() -> str:
    return re.sub(
        r"(<!-- scores: (.*?) -->).*?<!-- end -->",
        lambda found: f"{found[1]}\n\n{side_by_side(found[2].split())}\n\n<!-- end -->",
        PAGE.read_text(),
        flags=re.DOTALL,
    )


if __name__ == "__main__":
    PAGE.write_text(page())
