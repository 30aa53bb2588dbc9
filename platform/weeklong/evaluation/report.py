"""The report of an evaluation, for a browser and for the terminal."""

from pathlib import Path
from typing import Any

import numpy as np
from rich.table import Table
from rich.text import Text

from weeklong.evaluation.agreement import bland_altman
from weeklong.evaluation.splits import Fold
from weeklong.evaluation.tsne import Points
from weeklong.recipes.documents import to_yaml
from weeklong.remarks import listed
from weeklong.reports.figures import heat_map, labelled_points, shares
from weeklong.reports.page import embed_figure, write_page

MOST_MAPS = 100
SCORE_NAMES = {"macro_f1": "Macro F1", "weighted_f1": "Weighted F1", "kappa": "Kappa", "accuracy": "Accuracy"}


def write_evaluation_report(metrics: dict[str, Any], maps: dict[Fold, Points], folder: Path) -> None:
    """Write `report.html`, and each figure as a file of its own."""
    labels, counts = metrics["confusion"]["labels"], np.array(metrics["confusion"]["counts"])
    figures = {
        name: embed_figure(
            heat_map(shares(counts, axis), labels, labels, ("True", "Predicted"), (0, 100)),
            folder / f"confusion_{name}.png",
        )
        for name, axis in (("recall", 1), ("precision", 0))
    }
    if "minutes" in metrics:
        figures["minutes"] = embed_figure(bland_altman(metrics["minutes"]), folder / "bland_altman.png")
    if maps:
        panels = {listed(points["subjects"], 3): points for points in list(maps.values())[:MOST_MAPS]}
        figures["tsne"] = embed_figure(labelled_points(panels), folder / "tsne.png")
    settings = to_yaml(metrics["recipe"])
    write_page(
        "evaluation/report.html",
        folder / "report.html",
        m=metrics,
        names=SCORE_NAMES,
        figures=figures,
        classes=describe_classes(metrics),
        settings=settings,
        maps=len(maps),
        most_maps=MOST_MAPS,
    )


def score_table(metrics: dict[str, Any]) -> Table:
    data = metrics["data"]
    simulated = " (simulated)" if data["simulated"] and "simulated" not in data["name"] else ""
    table = Table(
        title=Text(f"{metrics['recipe']['name']} on {data['name']}{simulated}, {metrics['protocol']}")
    )
    table.add_column("Score (%)")
    for heading in ("Pooled", "95% interval", "Mean of subjects"):
        table.add_column(heading, justify="right")
    for key, name in SCORE_NAMES.items():
        edges = metrics["intervals"][key] if metrics["intervals"] else ()
        between = " to ".join(f"{100 * edge:.1f}" for edge in edges)
        table.add_row(name, f"{100 * metrics[key]:.1f}", between, f"{100 * metrics['subject_mean'][key]:.1f}")
    table.add_row("Mean average precision", f"{100 * metrics['mean_average_precision']:.1f}")
    table.caption, table.caption_justify = Text(describe_classes(metrics)), "left"
    return table


def describe_classes(metrics: dict[str, Any]) -> str:
    """Say which classes the means are over, and which labels were merged into them."""
    sentences = [f"The classes are those that the test people did: {', '.join(metrics['scored_classes'])}."]
    sentences += [
        f"The class {name} includes {' and '.join(parts)}." for name, parts in metrics["merged"].items()
    ]
    if metrics["smoothed"]:
        sentences.append("Answers are smoothed as in `weeklong predict`.")
    return " ".join(sentences)
