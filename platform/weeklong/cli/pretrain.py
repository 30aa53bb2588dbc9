"""`weeklong pretrain`"""

from typing import Annotated

import typer

from weeklong.cli.options import Home, Overrides, Plugins, Renames, Reorient, Seed, Teacher
from weeklong.errors import EXIT_SKIPPED

Data = Annotated[
    list[str] | None,
    typer.Option(help="Shards or raw files; repeat to mix data sets. Default: a simulated cohort."),
]
RecipeName = Annotated[
    str | None,
    typer.Option(help="A recipe's name, or a YAML file. Default: weeklong, or student with --teacher."),
]
Workers = Annotated[int | None, typer.Option(min=1, help="Default: one for each GPU, or one.")]
Labelled = Annotated[
    list[str] | None, typer.Option(help="Labels that a student learns from too; repeatable.")
]
Start = Annotated[str | None, typer.Option("--from", metavar="MODEL", help="Train this encoder further.")]
Checkpoints = Annotated[
    str | None, typer.Option(help="A folder or URI for checkpoints. Default: in the workspace.")
]


def pretrain(
    data: Data = None,
    recipe: RecipeName = None,
    name: Annotated[
        str | None, typer.Option(help="The model's name; the same name resumes. Default: the recipe's.")
    ] = None,
    teacher: Teacher = None,
    labelled: Labelled = None,
    from_: Start = None,
    monitor: Annotated[
        str | None,
        typer.Option(metavar="DATA", help="Score the model on these labelled people as it trains."),
    ] = None,
    snapshots: Annotated[
        int, typer.Option(min=0, max=1000, help="Keep the model at so many even steps, to evaluate later.")
    ] = 0,
    workers: Workers = None,
    min_workers: Annotated[
        int | None,
        typer.Option(min=1, help="Go on with so few if nodes are lost. Default: --workers, or one."),
    ] = None,
    set: Overrides = None,
    rename: Renames = None,
    reorient: Reorient = None,
    checkpoints: Checkpoints = None,
    checkpoint_every: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="Time between checkpoints.")
    ] = 120,
    seed: Seed = 0,
    plugin: Plugins = None,
    home: Home = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Print the plan, and stop.")] = False,
) -> None:
    """Pretrain an encoder without labels, or train a student on a teacher's answers, and register it."""
    flags = dict(locals())
    from weeklong.api import commands

    result = commands.pretrain(**flags)
    if result.model:
        then = "predict RECORDINGS" if teacher else "evaluate --data LABELLED_DATA"
        print(f"Next: weeklong {then} --model {result.model}")
    if result.skipped:
        raise typer.Exit(EXIT_SKIPPED)
