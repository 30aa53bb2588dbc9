"""The report of an ingest, from its `quality.csv`. Lists are cut short, so its size is bounded."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
from matplotlib.figure import Figure

from weeklong.channels import sensors
from weeklong.ingest.output import unrecorded_shards
from weeklong.outputs import claim_folder
from weeklong.reports.figures import tick_text
from weeklong.reports.page import embed_figure, publishing, write_page
from weeklong.reports.palette import LINES, colour_of, in_display_order
from weeklong.shards.reader import ShardSet
from weeklong.tracking.buffered_run import BufferedRun
from weeklong.workspace import Workspace

LINES_SHOWN = 200


def publish_ingest(workspace: Workspace, data: ShardSet) -> None:
    manifest = data.manifest
    settings = manifest.settings | {"stored_rate_hz": manifest.rate_hz}
    with (
        claim_folder(data.location, "ingest", ["report.html"], unrecorded_shards),
        BufferedRun(workspace, f"ingest of {manifest.dataset}", "ingest", settings, data=data) as run,
        publishing(data.location, run, figures=False) as folder,
    ):
        run.log_metrics(write_ingest_report(data, folder))


def write_ingest_report(data: ShardSet, folder: Path) -> dict[str, float]:
    """Write `report.html`, and give the counts of each status and the hours."""
    content = pa.BufferReader((data.location / "quality.csv").read_bytes())
    quality = pd.read_csv(content, dtype=str, keep_default_na=False)
    stored, names = quality[quality.status == "ok"], sensors(data.manifest.channels)
    counts = {
        status: int((quality.status == status).sum()) for status in ("ok", "skipped", "ignored", "absent")
    }

    steps = [
        "alignment",
        "orientation",
        *(f"{name}_{step}" for name in names for step in ("calibration", "wear_rule")),
    ]
    outcomes = {
        step: stored[step].str.replace(r", from \d+ windows", "", regex=True).value_counts().head(8).to_dict()
        for step in steps
        if step in stored
    }
    labels = pd.DataFrame([shard.labels for shard in data.shards]).sum() / data.manifest.rate_hz / 3600
    write_page(
        "ingest/report.html",
        folder / "report.html",
        data=data,
        counts=counts,
        outcomes=outcomes,
        labels={name: labels[name] for name in in_display_order(labels.index)},
        colour_of=colour_of,
        figure=embed_figure(_histograms(stored, names), folder / "quality.png"),
        skipped=quality[quality.status == "skipped"].head(LINES_SHOWN).to_dict("records"),
        noted=stored[stored.notes != ""].head(LINES_SHOWN).to_dict("records"),
        most=LINES_SHOWN,
    )
    return {**counts, "hours": data.hours}


def _histograms(stored: pd.DataFrame, names: list[str]) -> Figure:
    titles = {"hours": "Hours stored", "gaps": "Gaps", "lag_end_s": "Lag of the clocks at the end (s)"}
    for name in names[:3]:
        titles |= {
            f"{name}_worn_share": f"Share worn, {name}",
            f"{name}_rest_error_mg": f"Error at rest, {name} (mg)",
        }
    values = {
        column: pd.to_numeric(stored[column], errors="coerce").dropna()
        for column in titles
        if column in stored
    }
    values = {column: own for column, own in values.items() if len(own)}
    rows = -(-len(values) // 4)
    figure = Figure(figsize=(11, 2.3 * rows), layout="constrained")
    for place, (column, own) in enumerate(values.items(), 1):
        axes = figure.add_subplot(rows, 4, place)
        axes.hist(own.round(2), bins=20, color=LINES[0])
        axes.set_xlabel(tick_text(titles[column], 40))
        axes.set_ylabel("Subjects" if place % 4 == 1 else "")
        axes.locator_params(axis="y", integer=True)
        axes.locator_params(axis="x", nbins=4)
    return figure
