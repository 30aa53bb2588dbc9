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
    rename: Renames = None,
    optional_sensor: Annotated[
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
    flags = dict(locals())
    from weeklong.api.commands import make_shards

    if make_shards(**flags).skipped:
        raise typer.Exit(EXIT_SKIPPED)
