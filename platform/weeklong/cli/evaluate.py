"""`weeklong evaluate`, `curve` and `compare`"""

from typing import Annotated, Any

import typer

from weeklong.cli.options import Home, Out, Overrides, Plugins, Renames, Reorient, Seed, Teacher
from weeklong.errors import EXIT_SKIPPED, InputError

Data = Annotated[str | None, typer.Option(help="Labelled shards or raw files. Default: a simulated cohort.")]
ProtocolText = Annotated[str, typer.Option("--protocol", help="loso, kfold:K or holdout:ID,ID,...")]
Seeds = Annotated[int, typer.Option(min=1, max=100, help="Repeat with this many seeds, from --seed up.")]
Unlabelled = Annotated[
    list[str] | None,
    typer.Option(
        help="What each fold pretrains or self-trains on; repeatable. Default: its training subjects."
    ),
]
Labelled = Annotated[
    list[str] | None,
    typer.Option(help="Take the training labels from here, and none from --data; repeatable."),
]
AsCard = Annotated[
    bool | None,
    typer.Option(
        help="Merge classes and smooth as the built-in model's card does. Default: for classifiers along "
        "stretches that are finished, students, or trained on --labelled.",
        show_default=False,
    ),
]


def evaluate(
    data: Data = None,
    model: Annotated[
        str | None,
        typer.Option(metavar="URI", help="An encoder to build on, or a classifier to score as it is."),
    ] = None,
    recipe: Annotated[
        str | None, typer.Option(help="A recipe's name, or a YAML file. Default: the model's, or weeklong.")
    ] = None,
    protocol: ProtocolText = "loso",
    labels: Annotated[
        str, typer.Option(help="Training labels: all, windows a class (10), or a share (1%).")
    ] = "all",
    unlabelled: Unlabelled = None,
    labelled: Labelled = None,
    teacher: Teacher = None,
    start_from: Annotated[
        str | None,
        typer.Option(metavar="MODEL", help="Fine-tune this classifier, such as `builtin`, on the labels."),
    ] = None,
    as_card: AsCard = None,
    register: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Also fit on all subjects, and register that classifier."),
    ] = None,
    out: Out = None,
    set: Overrides = None,
    rename: Renames = None,
    reorient: Reorient = None,
    seed: Seed = 0,
    seeds: Seeds = 1,
    plugin: Plugins = None,
    home: Home = None,
) -> None:
    """Score a recipe or a model on subjects that it was not trained on."""
    flags = dict(locals())
    from rich.console import Console

    from weeklong.api import commands
    from weeklong.evaluation.report import score_table

    result = commands.evaluate(**flags)
    Console().print(score_table(result.metrics))
    print(f"For the methods: {result.metrics['methods_sentence']}")
    print(f"Report: {result.folder}/report.html")
    if result.metrics["registered"]:
        print(f"Registered the classifier {result.metrics['registered']}")
    if result.skipped:
        raise typer.Exit(EXIT_SKIPPED)


def curve(
    data: Data = None,
    recipe: Annotated[list[str] | None, typer.Option(help="A line for this recipe; repeatable.")] = None,
    model: Annotated[
        list[str] | None, typer.Option(metavar="URI", help="A line for this encoder; repeatable.")
    ] = None,
    labels: Annotated[
        str | None, typer.Option(help="Amounts of labels, such as 2,10,1%,all; one with --hours.")
    ] = None,
    hours: Annotated[str | None, typer.Option(help="Hours of unlabelled signal, such as 1,10,all.")] = None,
    protocol: ProtocolText = "loso",
    unlabelled: Unlabelled = None,
    labelled: Labelled = None,
    teacher: Teacher = None,
    as_card: AsCard = None,
    out: Out = None,
    overrides: Overrides = None,
    renames: Renames = None,
    reorient: Reorient = None,
    seed: Seed = 0,
    seeds: Seeds = 1,
    plugin: Plugins = None,
    home: Home = None,
) -> None:
    """Score recipes or encoders over amounts of labels, or over hours of unlabelled signal."""
    from rich.console import Console

    from weeklong.api.flags import run_plugins
    from weeklong.compute.session import ray_session
    from weeklong.evaluation import curve as curves
    from weeklong.evaluation.curve_report import curve_table
    from weeklong.evaluation.setup import ExperimentRequest
    from weeklong.evaluation.splits import LabelBudget, Protocol
    from weeklong.progress import note
    from weeklong.recipes.library import DEFAULT_RECIPE, load_recipe
    from weeklong.tracking.invocation import invoked
    from weeklong.workspace import Workspace

    run_plugins(plugin)
    if not (labels or hours) or (hours and "," in (labels or "")):
        raise InputError(
            "Give either --labels or --hours as a list, such as 2,10,100. With --hours, --labels takes one amount."
        )
    axis, amounts = (
        "hours" if hours else "labels",
        [part.strip() for part in (hours or labels or "").split(",")],
    )
    split, workspace = Protocol.parse(protocol), Workspace.open(home)
    downstream = [override for override in overrides or () if not override.startswith("pretrain.")]
    budget = labels if hours and labels else "all"
    shared: dict[str, Any] = {
        "unlabelled": unlabelled or (),
        "renames": renames or (),
        "labels": budget,
        "reorient": reorient,
        "labelled": labelled or (),
        "as_card": as_card,
    }
    requests = {
        uri: ExperimentRequest(data, None, uri, downstream, seed=seed, **shared) for uri in model or ()
    }
    for name in recipe or ([""] if teacher else [] if model else [DEFAULT_RECIPE]):
        own = overrides or () if teacher or load_recipe(name).pretrain else downstream
        requests[name or "student"] = ExperimentRequest(
            data, name or None, None, own, seed=seed, teacher=teacher, **shared
        )
    if len(downstream) < len(overrides or ()) and all(
        one.overrides is downstream for one in requests.values()
    ):
        note("No line of this curve pretrains, so the keys of pretrain that were set are not used.")
    for amount in () if hours else amounts:
        LabelBudget.parse(amount)
    for request in requests.values():
        request.check(workspace)
    with ray_session(workspace), invoked("curve", {"data": [data] if data else []}):
        opened = {name: request.open(workspace) for name, request in requests.items()}
        lines = {name: experiment for name, (experiment, _) in opened.items()}
        folder = workspace.output(
            out, "curve", *(experiment.key for experiment in lines.values()), axis, split.text, seeds
        )
        rows = curves.curve(workspace, lines, axis, amounts, split, seeds, folder)
    Console().print(curve_table(rows, axis))
    print(f"Report: {folder / 'report.html'}")
    if any(skipped for _, skipped in opened.values()):
        raise typer.Exit(EXIT_SKIPPED)


def compare(
    evaluations: Annotated[
        list[str], typer.Argument(help="Folders from `evaluate`. The first is the baseline.")
    ],
    out: Out = None,
    home: Home = None,
) -> None:
    """Set evaluations on the same folds side by side, with paired differences."""
    from rich.console import Console

    from weeklong.evaluation import compare as comparing
    from weeklong.evaluation.comparison_report import comparison_table
    from weeklong.storage import Location
    from weeklong.workspace import Workspace

    workspace, folders = Workspace.open(home), [Location.of(folder) for folder in evaluations]
    folder = workspace.output(out, "compare", *folders)
    Console().print(comparison_table(comparing.compare(workspace, folders, folder)))
    print(f"For a paper: scores and classes, as .csv and .tex, in {folder}")
    print(f"Report: {folder / 'report.html'}")
