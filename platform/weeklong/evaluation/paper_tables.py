"""A comparison's tables for a paper, as CSV and as LaTeX: scores by method, and classes by method."""

from collections.abc import Sequence
from typing import Any

from weeklong.evaluation.report import SCORE_NAMES
from weeklong.reports.csv_output import write_csv
from weeklong.storage import Location

TABLES = ("scores.csv", "scores.tex", "classes.csv", "classes.tex")
ESCAPES = str.maketrans(
    {letter: f"\\{letter}" for letter in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "\n": " "}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"}
)


def write_tables(comparison: dict[str, Any], out: Location) -> None:
    """The CSV files hold shares from 0 to 1, and the LaTeX tables percent."""
    runs = comparison["runs"]
    rows = [_score_row(run) for run in runs]
    write_csv(out / "scores.csv", rows, list(rows[0]))
    classes = list(dict.fromkeys(name for run in runs for name in run["f1_by_class"]))
    rows = [{"class": name} | {run["name"]: run["f1_by_class"].get(name) for run in runs} for name in classes]
    write_csv(out / "classes.csv", rows, list(rows[0]))

    where = _escaped(
        f"on {comparison['data']}, under {comparison['protocol'].partition('holdout')[0] or 'holdout'}"
    )
    scores = [
        [
            _escaped(run["name"]),
            *(with_interval(run["scores"][key], (run["intervals"] or {}).get(key)) for key in SCORE_NAMES),
            with_interval(
                run["difference"]["macro_f1"], (run["difference_intervals"] or {}).get("macro_f1"), "+"
            )
            if number
            else "",
        ]
        for number, run in enumerate(runs)
    ]
    caption = (
        f"Scores in percent {where}, with 95\\% intervals over people. Differences in macro F1 are paired."
    )
    (out / "scores.tex").write_bytes(
        _latex(["Method", *SCORE_NAMES.values(), "Difference"], [scores], caption)
    )

    by_class = [
        [_escaped(name), *_best_in_bold([run["f1_by_class"].get(name) for run in runs])] for name in classes
    ]
    mean = ["Macro F1", *_best_in_bold([run["scores"]["macro_f1"] for run in runs])]
    headings = ["Class", *(_escaped(run["name"]) for run in runs)]
    (out / "classes.tex").write_bytes(
        _latex(headings, [by_class, [mean]], f"F1 in percent of each class {where}.")
    )


def with_interval(share: float, edges: Sequence[float] | None, sign: str = "") -> str:
    """Return a score in percent, as in 71.2 (68.0 to 74.5)."""
    between = " to ".join(f"{100 * edge:{sign}.1f}" for edge in edges or ())
    return f"{100 * share:{sign}.1f}" + (f" ({between})" if edges else "")


def _score_row(run: dict[str, Any]) -> dict[str, Any]:
    row = {"evaluation": run["name"], "recipe": run["recipe"], "labels": run["labels"]}
    figures = {key: (run["scores"][key], (run["intervals"] or {}).get(key)) for key in SCORE_NAMES}
    figures["difference"] = run["difference"]["macro_f1"], (run["difference_intervals"] or {}).get("macro_f1")
    for key, (value, edges) in figures.items():
        row |= dict(zip((key, f"{key}_low", f"{key}_high"), (value, *(edges or (None, None))), strict=True))
    return row | {"mean_average_precision": run["mean_average_precision"]}


def _escaped(text: str) -> str:
    return text.translate(ESCAPES)


def _best_in_bold(shares: Sequence[float | None]) -> list[str]:
    best = max(share or 0 for share in shares)
    texts = ["" if share is None else f"{100 * share:.1f}" for share in shares]
    return [f"\\textbf{{{text}}}" if text == f"{100 * best:.1f}" else text for text in texts]


def _latex(headings: Sequence[str], sections: Sequence[Sequence[Sequence[str]]], caption: str) -> bytes:
    """Return a table for the package booktabs, with a rule between its sections."""
    blocks = ("".join(" & ".join(row) + " \\\\\n" for row in rows) for rows in ([headings], *sections))
    lines = [
        "% This table needs \\usepackage{booktabs}.",
        "\\begin{table}",
        "\\centering",
        f"\\caption{{{caption}}}",
        f"\\begin{{tabular}}{{l{'r' * (len(headings) - 1)}}}",
        "\\toprule",
        "\\midrule\n".join(blocks) + "\\bottomrule",
        "\\end{tabular}",
        "\\end{table}\n",
    ]
    return "\n".join(lines).encode(errors="backslashreplace")
