"""`weeklong predict`, `embed` and `export`"""

from typing import Annotated

import typer

from weeklong.cli.options import Home, Out, Renames
from weeklong.cli.read_options import Columns, DateOrder, Encoding, Rate, Unit, read_settings
from weeklong.errors import EXIT_SKIPPED

Source = Annotated[
    str | None, typer.Argument(help="Recordings or shards. Default: a simulated cohort.", show_default=False)
]
ModelUri = Annotated[
    str, typer.Option(metavar="URI", help="A name, models:/NAME/3, models:/NAME@ALIAS or a folder.")
]
Timezone = Annotated[
    str | None, typer.Option(metavar="ZONE", help="Where the sensors were set and worn, such as Europe/Oslo.")
]


def predict(
    model: ModelUri,
    source: Source = None,
    out: Out = None,
    timezone: Timezone = None,
    smooth: Annotated[bool, typer.Option("--smooth", help="Smooth by a hidden Markov model.")] = False,
    valid_hours: Annotated[float, typer.Option(min=0, max=25, help="Worn hours that make a day valid.")] = 20,
    renames: Renames = None,
    rate: Rate = None,
    columns: Columns = None,
    unit: Unit = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    home: Home = None,
) -> None:
    """Classify recordings, and add up minutes per activity per day. Run again, it does only what is new."""
    from rich.console import Console

    from weeklong.compute.session import ray_session
    from weeklong.prediction import run
    from weeklong.prediction.setup import check_prediction, open_prediction
    from weeklong.prediction.timeline import Options
    from weeklong.reports.prediction import minutes_table
    from weeklong.workspace import Workspace

    workspace, reading = Workspace.open(home), read_settings(rate, columns, unit, date_order, encoding)
    options = Options(smooth=smooth, timezone=timezone)
    check_prediction(workspace, source, model, options)
    with ray_session(workspace):
        prediction = open_prediction(workspace, source, model, options, out, renames or (), reading)
        totals = run.predict(workspace, prediction, valid_hours)
    if totals["minutes"]:
        Console().print(minutes_table(totals))
    print(
        f"Subjects: {totals['subjects']}; skipped: {totals['skipped']}; "
        f"days: {totals['days']}, of which {totals['valid_days']} are valid\n"
        f"Tables: days.csv, subjects.csv and dictionary.csv in {prediction.out}\n"
        f"Report: {prediction.out / 'report.html'}"
    )
    if totals["skipped"]:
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
    home: Home = None,
) -> None:
    """Write the embedding of each window, as one Parquet file a subject."""
    from weeklong.compute.session import ray_session
    from weeklong.prediction.files import SUBJECTS
    from weeklong.prediction.setup import check_prediction, open_prediction
    from weeklong.prediction.timeline import Options
    from weeklong.workspace import Workspace

    workspace, reading = Workspace.open(home), read_settings(rate, columns, unit, date_order, encoding)
    options = Options(embed=True, timezone=timezone)
    check_prediction(workspace, source, model, options)
    with ray_session(workspace):
        prediction = open_prediction(workspace, source, model, options, out, renames or (), reading)
        _, skipped = prediction.run(workspace)
    print(f"Embeddings: {prediction.out / SUBJECTS}")
    if skipped:
        raise typer.Exit(EXIT_SKIPPED)


def export(
    model: ModelUri,
    out: Annotated[str, typer.Option(metavar="FILE", help="The ONNX file to write.")],
    home: Home = None,
) -> None:
    """Write a model as ONNX, with its normalisation built in."""
    from weeklong.inference.export import export_onnx
    from weeklong.inference.registered import open_model
    from weeklong.storage import Location
    from weeklong.workspace import Workspace

    difference = export_onnx(open_model(Workspace.open(home), model), Location.of(out))
    print(f"Wrote {Location.of(out)}. On random windows it is within {difference:.1g} of the model.")
