"""`weeklong pretrain`"""

from typing import Annotated

import typer

from weeklong.cli.options import Home, Overrides, Renames, Reorient, Seed, Teacher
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
    start: Start = None,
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
    overrides: Overrides = None,
    renames: Renames = None,
    reorient: Reorient = None,
    checkpoints: Checkpoints = None,
    checkpoint_every: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="Time between checkpoints.")
    ] = 120,
    seed: Seed = 0,
    home: Home = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Print the plan, and stop.")] = False,
) -> None:
    """Pretrain an encoder without labels, or train a student on a teacher's answers, and register it."""
    from contextlib import nullcontext

    from weeklong.compute.session import ray_session
    from weeklong.evaluation.monitor import LabelledMonitor
    from weeklong.pretraining import run
    from weeklong.pretraining.setup import PretrainRequest
    from weeklong.progress import console
    from weeklong.remarks import RemarkCounts
    from weeklong.storage import Location
    from weeklong.workspace import Workspace

    workspace = Workspace.open(home)
    request = PretrainRequest(
        workspace,
        data or (),
        recipe,
        overrides or (),
        teacher,
        labelled or (),
        start,
        renames or (),
        reorient,
        seed,
    )
    request.check(monitor)
    with nullcontext() if dry_run else ray_session(workspace):
        inputs, monitored = request.open(monitor)
        options = run.RunOptions(
            name,
            workers,
            min_workers,
            Location.of(checkpoints) if checkpoints else None,
            checkpoint_every,
            snapshots,
            LabelledMonitor.of(monitored, inputs.job.card) if monitored else None,
        )
        if dry_run:
            print(run.dry_run(workspace, inputs, options))
        else:
            for dataset in inputs.datasets:
                remarks = RemarkCounts.of(shard.remarks for shard in dataset.shards)
                for line in remarks.lines(str(dataset.location / "quality.csv")):
                    console.print(line)
            uri = run.pretrain(workspace, inputs, options)
            then = "predict RECORDINGS" if teacher else "evaluate --data LABELLED_DATA"
            print(f"Registered the {inputs.job.card.kind} {uri}\nNext: weeklong {then} --model {uri}")
    if request.opener.skipped:
        raise typer.Exit(EXIT_SKIPPED)
