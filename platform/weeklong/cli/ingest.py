"""`weeklong ingest`"""

from typing import Annotated, Any

import typer

from weeklong.cli.options import Home, Renames
from weeklong.cli.read_options import (
    Clock,
    Columns,
    Counts,
    DateOrder,
    Encoding,
    IdPattern,
    Rate,
    Timezone,
    Unit,
    read_settings,
)
from weeklong.errors import EXIT_SKIPPED


def _step(text: str) -> Any:
    return typer.Option(help=text, show_default=False, rich_help_panel="Preparing")


def ingest(
    source: Annotated[
        str | None,
        typer.Argument(
            help="A folder of recordings, or one. Default: a simulated cohort.", show_default=False
        ),
    ] = None,
    out: Annotated[
        str | None,
        typer.Option(help="The folder for the shards. Default: in the workspace.", show_default=False),
    ] = None,
    rate: Rate = None,
    columns: Columns = None,
    unit: Unit = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    counts: Counts = None,
    clock: Clock = None,
    id_pattern: IdPattern = None,
    timezone: Timezone = None,
    label_codes: Annotated[
        str | None,
        typer.Option(
            metavar="CODE=NAME,...",
            help="What label codes mean, as in 1=lying,2=sitting; or harth, for HARTH's codes.",
            show_default=False,
            rich_help_panel="Reading tables",
        ),
    ] = None,
    resample: Annotated[
        float | None,
        typer.Option(
            metavar="HZ", help="The rate to store. Default: the recordings' own.", show_default=False
        ),
    ] = None,
    resolution: Annotated[
        float | None,
        typer.Option(
            metavar="MG",
            help="The step to store acceleration in. Default: the sensor's own.",
            show_default=False,
        ),
    ] = None,
    calibrate: Annotated[bool | None, _step("Calibrate to gravity. Default: device files only.")] = None,
    align: Annotated[bool, _step("Put the thigh on the back's clock. Default: on.")] = True,
    detect_wear: Annotated[bool, _step("Flag the time off the body. Default: on.")] = True,
    reorient: Annotated[bool | None, _step("Correct turned or swapped sensors. Default: on.")] = None,
    mounting: Annotated[
        str | None,
        _step("What finds the mounting: a built-in network, a file from learn-mounting, or rules."),
    ] = None,
    renames: Renames = None,
    optional_sensors: Annotated[
        list[str] | None,
        typer.Option(
            "--optional-sensor",
            metavar="NAME",
            help="Also store recordings that lack it; repeatable.",
            show_default=False,
        ),
    ] = None,
    home: Home = None,
) -> None:
    """Turn recordings into shards. Run again, it does only what is new or changed."""
    from weeklong.ingest import resolve, run
    from weeklong.ingest.report import publish_ingest
    from weeklong.ingest.settings import IngestSettings, parse_renames
    from weeklong.prepare.mounting.network import lasting_name
    from weeklong.recordings.labels.meanings import slips
    from weeklong.remarks import RemarkCounts
    from weeklong.settings import parse_flags
    from weeklong.workspace import Workspace

    steps = {"calibrate": calibrate, "align": align, "detect_wear": detect_wear, "reorient": reorient}
    stored = {
        "label_codes": label_codes,
        "resample_hz": resample,
        "resolution_mg": resolution,
        "renames": parse_renames(renames or ()),
        "optional_sensors": tuple(dict.fromkeys(optional_sensors or ())),
        "mounting": lasting_name(mounting),
    }
    reading = read_settings(rate, columns, unit, date_order, encoding, counts, clock, timezone, id_pattern)
    settings = parse_flags(IngestSettings, reading | steps | stored)
    workspace = Workspace.open(home)
    where = resolve.locate(source, workspace)
    if out is None:
        result = resolve.ingest_cached(resolve.cached_job(where, settings, workspace), workspace)
    else:
        result = run.ingest(where, out, settings, workspace)
    resolve.report_skipped(result)
    shards, manifest = result.shards, result.shards.manifest
    publish_ingest(workspace, shards)
    print(
        f"Subjects: {len(shards.subjects)}{' (simulated)' if manifest.simulated else ''}; "
        f"skipped: {len(result.skipped)}; unchanged since the last run: {result.unchanged}\n"
        f"Stored:   {shards.hours:,.2f} h at {manifest.rate_hz:g} Hz of {', '.join(manifest.channels)}\n"
        f"Labels:   {', '.join(manifest.label_names) or 'none'}\n"
        f"Shards:   {shards.location} (quality.csv has a line for each subject)\n"
        f"Report:   {shards.location / 'report.html'}"
    )
    remarks = RemarkCounts.of(shard.remarks for shard in shards.shards)
    for line in remarks.lines("quality.csv"):
        print(line)
    for sentence in slips(shards.label_samples):
        print(f"Warning: {sentence}")
    if result.skipped:
        raise typer.Exit(EXIT_SKIPPED)
