"""`weeklong sweep`"""

import shlex
from typing import Annotated

import typer

from weeklong.cli.evaluate import Data
from weeklong.cli.options import Home, Out, Overrides, Renames, Reorient, Seed
from weeklong.errors import EXIT_SKIPPED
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
        typer.Option(
            help="The sweep to run on a plain --recipe. Default: neighbours for weeklong, else augmentations."
        ),
    ] = None,
    search: Annotated[
        str | None, typer.Option(help="grid, one-by-one, random or optuna. Default: the sweep's.")
    ] = None,
    trials: Annotated[int | None, typer.Option(min=1, help="How many. Default: the sweep's.")] = None,
    asha: Annotated[
        bool | None, typer.Option("--asha/--no-asha", help="Stop poor trials early. Default: the sweep's.")
    ] = None,
    validation: Annotated[
        str | None,
        typer.Option(metavar="ID,ID,...", help="Subjects that score the trials. Default: a fifth."),
    ] = None,
    test: Annotated[
        str | None, typer.Option(metavar="ID,ID,...", help="Subjects to set aside. Default: a fifth.")
    ] = None,
    labels: Annotated[
        str, typer.Option(help="The probe's labels: all, windows a class (10), or a share (1%).")
    ] = "all",
    unlabelled: Annotated[
        list[str] | None,
        typer.Option(help="What trials pretrain on; repeatable. Default: the training subjects."),
    ] = None,
    workers: Annotated[int, typer.Option(min=1, help="Above 1, each trial is a Ray Train run.")] = 1,
    out: Out = None,
    overrides: Overrides = None,
    renames: Renames = None,
    reorient: Reorient = None,
    seed: Seed = 0,
    home: Home = None,
) -> None:
    """Search over recipe keys, scoring each trial on validation subjects."""
    from weeklong.sweeps.definition import load_sweep
    from weeklong.sweeps.report import value_text
    from weeklong.sweeps.run import SweepRequest, run_sweep
    from weeklong.workspace import Workspace

    chosen = load_sweep(recipe, space, overrides or (), search=search, trials=trials, asha=asha)
    request = SweepRequest(data, unlabelled or (), renames or (), validation, test, labels, seed, reorient)
    outcome = run_sweep(Workspace.open(home), chosen, request, out, workers)
    best = outcome.best
    print(f"Best: trial {best.number}, macro F1 {100 * best.macro_f1:.1f}% on the validation subjects")
    for key, value in best.values.items():
        print(f"  {key}: {value_text(value)}")
    words = ["weeklong", "evaluate", *(["--data", data] if data else [])]
    words += [f"--unlabelled={source}" for source in request.unlabelled]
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
