"""Write docs/results.md from the result files in `scores/`."""

import shlex
import textwrap
from pathlib import Path
from typing import Any

from score_plan import FOLDER, Row, rows, shared_flags, tables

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


def line(row: Row, siblings: dict[str, Row], scores: list[str], shared: int) -> dict[str, str]:
    result, twin = row.result(), siblings[row.twin].result() if row.twin else None
    cells = {"Row": row.name}
    for score in scores:
        cells[TITLES[score]] = with_spread(result, score)
    cells["Without validation subjects"] = " / ".join(
        f"{value(result['without_validation'], score):.1f}" for score in scores if row.validation
    )
    cells["From scratch"] = f"{value(twin, scores[0]):.1f} ({row.twin})" if twin else ""
    cells["Paper"] = f"{row.paper:.1f}" if row.paper else ""
    return cells | {"Flags": f"`{shlex.join(['--recipe', row.recipe, *row.flags[shared:]])}`"}


def section(name: str, table: dict[str, Any]) -> str:
    own = rows(name, table)
    if not any(row.result() for row in own):
        return ""
    shared = len(shared_flags(table))
    command = ["weeklong", *own[0].arguments[:5], *own[0].flags[:shared]]
    lines = [
        line(row, {row.name: row for row in own}, table["scores"], shared) for row in own if row.result()
    ]
    columns = [column for column in lines[0] if any(cells[column] for cells in lines)]
    grid = [columns, ["---"] * len(columns), *([cells[column] for column in columns] for cells in lines)]
    parts = [
        f"## {table['title']}",
        f"```sh\n{shlex.join(command)} FLAGS\n```",
        "\n".join(f"| {' | '.join(cells)} |" for cells in grid),
        table.get("note", "").strip(),
    ]
    return "\n\n".join(filter(None, parts))


def page() -> str:
    sections = [section(name, table) for name, table in tables().items()]
    everything = [row for name, table in tables().items() for row in rows(name, table)]
    if unscored := sorted(
        {row.recipe for row in everything} - {row.recipe for row in everything if row.result()}
    ):
        names = textwrap.fill(", ".join(f"`{name}`" for name in unscored) + ".", 120, break_on_hyphens=False)
        sections.append(
            f"## Not measured\n\nThese recipes are tested, but have no score on real data here:\n\n{names}"
        )
    return "\n\n".join([(FOLDER / "introduction.md").read_text().strip(), *filter(None, sections)]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page())
