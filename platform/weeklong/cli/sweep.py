"""`weeklong sweep`"""

import shlex
from typing import Annotated

import typer

from weeklong.cli.evaluate import Data, Labelled
from weeklong.cli.options import Home, Out, Overrides, Plugins, Renames, Reorient, Seed, Teacher
from weeklong.errors import EXIT_SKIPPED, InputError
from weeklong.uris import without_secrets


def sweep(
    data: Data = None,
    recipe: Annotated[
        str | None,
        typer.Option(
            help="A sweep (such as augmentations or ablation, or a file), or a recipe to start from."
        ),
    ] = None,
    space: Annotated[
        str | None,
        typer.Option(help="The sweep to run on a plain --recipe. Default: one that suits its method."),
    ] = None,
    search: Annotated[
        str | None, typer.Option(help="grid, one-by-one, random or optuna. Default: the sweep's.")
    ] = None,
    trials: Annotated[int | None, typer.Option(min=1, help="How many. Default: the sweep's.")] = None,
    repeats: Annotated[
        int | None,
        typer.Option(
            min=1, help="How often each leading trial is trained, on other folds and seeds. Default: 4."
        ),
    ] = None,
    asha: Annotated[
        bool | None, typer.Option("--asha/--no-asha", help="Stop poor trials early. Default: the sweep's.")
    ] = None,
    monitor: Annotated[
        str | None,
        typer.Option(
            metavar="DATA",
            help="Stop poor trials early by the quick score of `pretrain --monitor` on these people.",
        ),
    ] = None,
    validation: Annotated[
        str | None,
        typer.Option(
            metavar="ID,ID,...", help="Subjects that score the trials, in folds. Default: all but --test."
        ),
    ] = None,
    test: Annotated[
        str | None, typer.Option(metavar="ID,ID,...", help="Subjects to set aside. Default: a fifth.")
    ] = None,
    labels: Annotated[
        str, typer.Option(help="Training labels: all, windows a class (10), or a share (1%).")
    ] = "all",
    unlabelled: Annotated[
        list[str] | None,
        typer.Option(help="What trials pretrain on; repeatable. Default: the training subjects."),
    ] = None,
    labelled: Labelled = None,
    teacher: Teacher = None,
    workers: Annotated[int, typer.Option(min=1, help="Above 1, each trial is a Ray Train run.")] = 1,
    out: Out = None,
    overrides: Overrides = None,
    renames: Renames = None,
    reorient: Reorient = None,
    seed: Seed = 0,
    plugin: Plugins = None,
    home: Home = None,
) -> None:
    """Search over recipe keys, scoring each trial on validation subjects."""
    from weeklong.api.flags import run_plugins
    from weeklong.sweeps.definition import load_sweep
    from weeklong.sweeps.labels import value_text
    from weeklong.sweeps.report import verdict
    from weeklong.sweeps.run import SweepRequest, run_sweep
    from weeklong.tracking.bundles import pin_model
    from weeklong.tracking.invocation import invoked
    from weeklong.tracking.models import open_model
    from weeklong.workspace import Workspace

    if monitor and asha is False:
        raise InputError("--monitor stops poor trials early, and --no-asha forbids that. Give one of them.")
    run_plugins(plugin)
    workspace = Workspace.open(home)
    model = open_model(workspace, teacher := pin_model(workspace, teacher)) if teacher else None
    chosen = load_sweep(
        recipe,
        space,
        overrides or (),
        search=search,
        trials=trials,
        repeats=repeats,
        asha=True if monitor else asha,
        teacher=model.card if model else None,
    )
    request = SweepRequest(
        data,
        unlabelled or (),
        renames or (),
        validation,
        test,
        labels,
        seed,
        reorient,
        labelled or (),
        model,
        monitor,
    )
    with invoked("sweep", {"data": [data] if data else []}):
        outcome = run_sweep(workspace, chosen, request, out, workers)

    best = outcome.standings[0]
    print(
        f"Best: trial {best.first.number}, macro F1 {100 * best.scores['macro_f1']:.1f}% on the validation subjects"
    )
    for key, value in best.first.values.items():
        print(f"  {key}: {value_text(value)}")
    print(verdict(outcome.standings))
    words = ["weeklong", "evaluate", *(["--data", data] if data else [])]
    words += [f"--unlabelled={source}" for source in request.unlabelled]
    words += [f"--labelled={source}" for source in request.labelled]
    words += [f"--plugin={file}" for file in plugin or ()]
    words += [f"--teacher={teacher}"] if teacher else []
    words += [f"--rename={rename}" for rename in request.renames]
    words += [f"--labels={labels}"] * (labels != "all")
    if reorient is not None:
        words.append("--reorient" if reorient else "--no-reorient")
    if home:
        words += ["--home", home]
    words += ["--recipe", str(outcome.folder / "best.yaml")]
    words += ["--protocol", f"holdout:{','.join(outcome.split.test)}"]
    print(f"Report: {outcome.folder / 'report.html'}\nNext: {shlex.join(map(without_secrets, words))}")
    if outcome.skipped:
        raise typer.Exit(EXIT_SKIPPED)
