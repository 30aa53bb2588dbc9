"""`weeklong predict`, `embed` and `export`"""

from typing import Annotated, Any

import typer

from weeklong.cli.options import Home, Out, Plugins, Renames, Reorient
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

Source = Annotated[
    str | None, typer.Argument(help="Recordings or shards. Default: a simulated cohort.", show_default=False)
]
MODEL_HELP = "A name, models:/NAME/3, models:/NAME@ALIAS, builtin:NAME or a folder."
ModelUri = Annotated[str, typer.Option(metavar="URI", help=MODEL_HELP)]
Calibrate = Annotated[
    bool | None,
    typer.Option(help="Calibrate to gravity. Default: as the model was trained.", show_default=False),
]


OnRay = Annotated[
    bool | None,
    typer.Option(
        "--ray/--no-ray",
        help="Work on Ray. Default: only with a cluster, or a GPU that the model can use.",
        show_default=False,
    ),
]
Workers = Annotated[
    int | None,
    typer.Option(
        min=1,
        help="The people to work on at once, without Ray. Default: one for each core.",
        show_default=False,
    ),
]


def _measuring(text: str, default: object = None) -> Any:
    return typer.Option(
        help=text if default is None else f"{text} Default: {default}.",
        rich_help_panel="Measures",
        show_default=False,
    )


def _table(text: str, metavar: str = "FILE") -> Any:
    return typer.Option(
        help=text, metavar=metavar, rich_help_panel="Further tables, in and out", show_default=False
    )


def predict(
    source: Source = None,
    model: Annotated[
        str | None,
        typer.Option(
            metavar="URI", help=f"{MODEL_HELP} Default: the built-in classifier.", show_default=False
        ),
    ] = None,
    out: Out = None,
    timezone: Timezone = None,
    smooth: Annotated[
        bool | None,
        typer.Option(
            help="Smooth by a hidden Markov model. Default: on for built-in and free-living models.",
            show_default=False,
        ),
    ] = None,
    reorient: Reorient = None,
    calibrate: Calibrate = None,
    settings: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="Repeat the run that wrote this settings.yaml. Other flags override it."
        ),
    ] = None,
    preset: Annotated[
        str | None, _measuring("Whose rules for valid days and people: weeklong or actipass.", "weeklong")
    ] = None,
    days: Annotated[str | None, _measuring("Where days begin: midnight or wake.", "midnight")] = None,
    valid_hours: Annotated[float | None, _measuring("Worn hours that make a day valid.", 20)] = None,
    valid_days: Annotated[int | None, _measuring("Valid days that make a person valid.", 4)] = None,
    valid_weekend_days: Annotated[
        int | None, _measuring("How many of those must be at the weekend.", 1)
    ] = None,
    drop_first_day: Annotated[bool | None, _measuring("Leave out each recording's first day.")] = None,
    drop_last_day: Annotated[bool | None, _measuring("Leave out each recording's last day.")] = None,
    weighted: Annotated[
        bool | None, _measuring("Weigh weekdays and weekend days 5 to 2 in analysis.csv.", "on")
    ] = None,
    moderate_spm: Annotated[
        float | None, _measuring("Steps a minute from which walking is moderate.", 100)
    ] = None,
    vigorous_spm: Annotated[
        float | None, _measuring("Steps a minute above which walking is vigorous.", 135)
    ] = None,
    bout_share: Annotated[
        float | None, _measuring("The least share of a bout that is the activity itself.", 0.5)
    ] = None,
    diary: Annotated[
        str | None, _table("A CSV or .xlsx file of work, leisure, bed and time to leave out.")
    ] = None,
    edits: Annotated[
        str | None, _table("A reviewer's corrections: subject, start, end, action and reason.")
    ] = None,
    participants: Annotated[
        str | None, _table("A row for each person, such as age, sex and group, to join.")
    ] = None,
    group_by: Annotated[
        str | None, _table("The participants' column for the report. Default: group, or sex.", "COLUMN")
    ] = None,
    reference_nights: Annotated[
        str | None, _table("Times in bed and asleep to score the nights against.")
    ] = None,
    epoch: Annotated[int | None, _table("Also write epochs.parquet, by so many seconds.", "SECONDS")] = None,
    export: Annotated[
        list[str] | None, _table("Also write for this program; repeatable.", "stata|spss|actipass")
    ] = None,
    rename: Renames = None,
    rate: Rate = None,
    columns: Columns = None,
    unit: Unit = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    counts: Counts = None,
    clock: Clock = None,
    id_pattern: IdPattern = None,
    ray: OnRay = None,
    workers: Workers = None,
    plugin: Plugins = None,
    home: Home = None,
) -> None:
    """Classify recordings, and give each day's activities, sleep, steps and bouts. It redoes only what is new."""
    flags = dict(locals())
    from weeklong.api import commands

    if commands.predict(**flags).skipped:
        raise typer.Exit(EXIT_SKIPPED)


def embed(
    model: ModelUri,
    source: Source = None,
    out: Out = None,
    timezone: Timezone = None,
    rename: Renames = None,
    rate: Rate = None,
    columns: Columns = None,
    unit: Unit = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    counts: Counts = None,
    clock: Clock = None,
    id_pattern: IdPattern = None,
    ray: OnRay = None,
    workers: Workers = None,
    plugin: Plugins = None,
    home: Home = None,
) -> None:
    """Write the embedding of each window, as one Parquet file a subject."""
    flags = {key: value for key, value in locals().items() if key not in ("ray", "workers", "plugin", "home")}
    from weeklong.api.flags import run_plugins
    from weeklong.prediction import run
    from weeklong.prediction.folder import TIMELINES
    from weeklong.prediction.request import Request
    from weeklong.prediction.study import open_study
    from weeklong.workspace import Workspace

    run_plugins(plugin)
    workspace = Workspace.open(home)
    study = open_study(workspace, Request.of(flags | {"embed": True}))
    summary = run.predict(workspace, study, run.choose_pool(workspace, study, ray, workers))
    folder = study.pipeline.out.location
    print(f"Embeddings: {folder / TIMELINES}")
    for line in summary.remarks.lines(str(folder / "quality.csv")):
        print(line)
    if summary.counts["skipped"]:
        raise typer.Exit(EXIT_SKIPPED)


def export(
    model: ModelUri,
    out: Annotated[str, typer.Option(metavar="FILE", help="The ONNX file to write.")],
    bundle: Annotated[
        bool, typer.Option("--bundle", help="Write a folder that --model takes instead.")
    ] = False,
    plugin: Plugins = None,
    home: Home = None,
) -> None:
    """Write a model as ONNX, with its normalisation built in, or as a folder to pass on."""
    from weeklong.api.flags import run_plugins
    from weeklong.inference.export import export_bundle, export_onnx
    from weeklong.storage import Location
    from weeklong.tracking.bundles import pin_model
    from weeklong.tracking.model_cards import CARD_FILE
    from weeklong.tracking.models import open_model, stored_card_text
    from weeklong.workspace import Workspace

    run_plugins(plugin)
    workspace = Workspace.open(home)
    opened = open_model(workspace, uri := pin_model(workspace, model))
    if bundle:
        export_bundle(opened, Location.of(out), CARD_FILE, stored_card_text(workspace, uri, opened.card))
        print(f"Wrote {Location.of(out)}.")
        return
    difference = export_onnx(opened, Location.of(out))
    print(f"Wrote {Location.of(out)}. On random windows it is within {difference:.1g} of the model.")
