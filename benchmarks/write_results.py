"""Write docs/results.md from the result files in `scores/`."""

import shlex
import statistics
from pathlib import Path
from typing import Any

from score_plan import FOLDER, Row, flags, rows, shared_arguments, tables

PAGE = Path(__file__).parents[1] / "docs/results.md"
TITLES = {
    "macro_f1": "Macro F1",
    "weighted_f1": "Weighted F1",
    "kappa": "Kappa",
    "subject_mean_macro_f1": "Macro F1, mean of subjects",
}


def value(result: dict[str, Any], score: str) -> float:
    return 100 * (result["subject_mean"]["macro_f1"] if score == "subject_mean_macro_f1" else result[score])


def with_spread(result: dict[str, Any], score: str) -> str:
    text = f"{value(result, score):.1f}"
    if score == "subject_mean_macro_f1":
        return f"{text} ± {100 * result['subject_standard_error']['macro_f1']:.1f}"
    low, high = result["intervals"][score]
    return f"{text} ({100 * low:.1f} to {100 * high:.1f})"


def lead(result: dict[str, Any], twin: dict[str, Any], score: str) -> str:
    text = f"{value(result, score) - value(twin, score):+.1f}"
    if ends := (result.get("lead_intervals") or {}).get(score):
        return f"{text} ({100 * ends[0]:+.1f} to {100 * ends[1]:+.1f})"
    return text


def line(row: Row, siblings: dict[str, Row], table: dict[str, Any]) -> dict[str, str]:
    result, twin, scores = row.result(), siblings[row.twin].result() if row.twin else None, table["scores"]
    cells = {"Row": row.name}
    for score in scores:
        cells[TITLES[score]] = with_spread(result, score)
    cells["Without validation subjects"] = " / ".join(
        f"{value(result['without_validation'], score):.1f}" for score in scores if row.validation
    )
    cells["Lead over twin"] = f"{lead(result, twin, scores[0])} over {row.twin}" if twin else ""
    cells["Paper"] = f"{row.paper:.1f}" if row.paper else ""
    planned = table["rows"][row.name]
    return cells | {
        "Flags": f"`{shlex.join(['--recipe', planned.get('recipe', row.name), *flags(planned)])}`"
    }


def curve_lines(own: list[Row]) -> list[dict[str, str]]:
    lines: dict[tuple[str, str], dict[str, str]] = {}
    for row in own:
        for point in row.result()["lines"]:
            cells = lines.setdefault((row.name, point["line"]), {"Data": row.name, "Recipe": point["line"]})
            score, low, high = (100 * point[f"macro_f1{end}"] for end in ("", "_low", "_high"))
            cells[str(point.get("labels") or point["hours"])] = f"{score:.1f} ({low:.0f} to {high:.0f})"
    return list(lines.values())


def ablation_lines(own: list[Row]) -> list[dict[str, str]]:
    """The first trial's score, then each other's difference from it."""
    by_data = {row.name: sorted(row.result()["lines"], key=lambda trial: trial["trial"]) for row in own}
    lines, whole = [], by_data[own[0].name][0]
    for place, trial in enumerate(by_data[own[0].name]):
        changed = [f"`{key}={trial[key]}`" for key in trial if "." in key and trial[key] != whole[key]]
        scores = {
            name: 100 * (trials[place]["macro_f1"] - bool(place) * trials[0]["macro_f1"])
            for name, trials in by_data.items()
        }
        scores |= {"Mean": statistics.mean(scores.values())} if len(scores) > 1 else {}
        cells = {name: f"{score:{'+' * bool(place)}.1f}" for name, score in scores.items()}
        lines.append({"Change": ", ".join(changed) or "none"} | cells)
    return lines


def markdown_table(lines: list[dict[str, str]]) -> str:
    columns = [column for column in lines[0] if any(cells[column] for cells in lines)]
    grid = [columns, ["---"] * len(columns), *([cells[column] for column in columns] for cells in lines)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in grid)


def section(name: str, table: dict[str, Any]) -> str:
    siblings = {row.name: row for row in rows(name, table)}
    if not (own := [row for row in siblings.values() if row.result()]):
        return ""
    if "shows" in table:
        commands = "\n".join(shlex.join(["weeklong", *row.arguments]) for row in own)
        lines = {"curve.csv": curve_lines, "trials.csv": ablation_lines}[table["shows"]](own)
    else:
        commands = shlex.join(["weeklong", *shared_arguments(table), *flags(table), "FLAGS"])
        lines = [line(row, siblings, table) for row in own]
    parts = [f"## {table['title']}", f"```sh\n{commands}\n```", markdown_table(lines), table.get("note", "")]
    return "\n\n".join(parts).strip()


def page() -> str:
    sections = [section(name, table) for name, table in tables().items()]
    missing = [
        f"- {table['title']}: {', '.join(names)}"
        for name, table in tables().items()
        if (names := [row.name for row in rows(name, table) if not row.result()])
    ]
    if missing:
        sections.append(
            "## Not measured\n\nThese rows are planned, and have no score:\n\n" + "\n".join(missing)
        )
    return "\n\n".join([(FOLDER / "introduction.md").read_text().strip(), *filter(None, sections)]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page())
