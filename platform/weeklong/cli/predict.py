"""`weeklong predict`, `embed` and `export`"""

from typing import Annotated, Any

import typer

from weeklong.cli.options import Home, Out, Renames, Reorient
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


def _measuring(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="Measures")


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
    valid_hours: Annotated[float, typer.Option(min=0, max=25, help="Worn hours that make a day valid.")] = 20,
    valid_days: Annotated[int, _measuring("Valid days that make a person valid.")] = 4,
    valid_weekend_days: Annotated[int, _measuring("How many of those must be at the weekend.")] = 1,
    moderate_spm: Annotated[float, _measuring("Steps a minute from which walking is moderate.")] = 100,
    vigorous_spm: Annotated[float, _measuring("Steps a minute above which walking is vigorous.")] = 135,
    diary: Annotated[
        str | None, _measuring("A CSV or .xlsx file of work, leisure, bed and time to leave out.")
    ] = None,
    renames: Renames = None,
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
    home: Home = None,
) -> None:
    """Classify recordings, and give each day's activities, sleep, steps and bouts. It redoes only what is new."""
    from weeklong.measures.diary_file import read_diary
    from weeklong.measures.rules import Rules
    from weeklong.prediction import run
    from weeklong.prediction.study import Request, open_study
    from weeklong.prediction.timeline import Options
    from weeklong.settings import parse_flags
    from weeklong.storage import Location
    from weeklong.workspace import Workspace

    rules = {"valid_hours": valid_hours, "valid_days": valid_days, "valid_weekend_days": valid_weekend_days}
    request = Request(
        source,
        model,
        out,
        Options(smooth=smooth, timezone=timezone),
        parse_flags(Rules, rules | {"moderate_spm": moderate_spm, "vigorous_spm": vigorous_spm}),
        read_diary(Location.of(diary), date_order, encoding) if diary else None,
        renames or (),
        read_settings(rate, columns, unit, date_order, encoding, counts, clock, timezone, id_pattern),
        reorient,
        calibrate,
    )
    workspace = Workspace.open(home)
    study = open_study(workspace, request)
    summary = run.predict(workspace, study, run.choose_pool(workspace, study, ray, workers))
    summary.print_means()
    found, folder = summary.counts, study.pipeline.out.location
    tables = ["measures.csv", "nights.csv", *(["domains.csv"] if diary else []), "days.csv", "subjects.csv"]
    print(
        f"Model: {study.model_uri}\n"
        f"Subjects: {found['subjects']}; skipped: {found['skipped']}; "
        f"days: {found['days']}; valid days: {found['valid_days']}\n"
        f"Tables: {', '.join(tables)} and dictionary.csv in {folder}\n"
        f"Files: {folder / 'quality.csv'} accounts for each\n"
        f"Report: {folder / 'report.html'}"
    )
    for line in summary.remarks.lines("subjects.csv and the report"):
        print(line)
    if found["skipped"]:
        raise typer.Exit(EXIT_SKIPPED)


def embed(
    model: ModelUri,
    source: Source = None,
    out: Out = None,
    timezone: Timezone = None,
    renames: Renames = None,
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
    home: Home = None,
) -> None:
    """Write the embedding of each window, as one Parquet file a subject."""
    from weeklong.prediction import run
    from weeklong.prediction.folder import TIMELINES
    from weeklong.prediction.study import Request, open_study
    from weeklong.prediction.timeline import Options
    from weeklong.workspace import Workspace

    reading = read_settings(rate, columns, unit, date_order, encoding, counts, clock, timezone, id_pattern)
    options, workspace = Options(embed=True, timezone=timezone), Workspace.open(home)
    study = open_study(
        workspace, Request(source, model, out, options, renames=renames or (), reading=reading)
    )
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
    home: Home = None,
) -> None:
    """Write a model as ONNX, with its normalisation built in, or as a folder to pass on."""
    from weeklong.inference.export import export_bundle, export_onnx
    from weeklong.storage import Location
    from weeklong.tracking.bundles import pin_model
    from weeklong.tracking.models import open_model
    from weeklong.workspace import Workspace

    workspace = Workspace.open(home)
    opened = open_model(workspace, pin_model(workspace, model))
    if bundle:
        export_bundle(opened, Location.of(out))
        print(f"Wrote {Location.of(out)}.")
        return
    difference = export_onnx(opened, Location.of(out))
    print(f"Wrote {Location.of(out)}. On random windows it is within {difference:.1g} of the model.")
