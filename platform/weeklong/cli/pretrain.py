"""`weeklong pretrain`"""

from typing import Annotated, Any

import typer

from weeklong.cli.options import Home, Overrides, Renames, Reorient, Seed
from weeklong.errors import EXIT_SKIPPED

Data = Annotated[
    list[str] | None,
    typer.Option(help="Shards or raw files; repeat to mix data sets. Default: a simulated cohort."),
]
RecipeName = Annotated[str | None, typer.Option(help="A recipe's name, or a YAML file. Default: weeklong.")]
Workers = Annotated[int | None, typer.Option(min=1, help="Default: one for each GPU, or one.")]
Checkpoints = Annotated[
    str | None, typer.Option(help="A folder or URI for checkpoints. Default: in the workspace.")
]


def pretrain(
    data: Data = None,
    recipe: RecipeName = None,
    name: Annotated[
        str | None, typer.Option(help="The encoder's name; the same name resumes. Default: the recipe's.")
    ] = None,
    workers: Workers = None,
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
    """Pretrain an encoder without labels, and register it."""
    from weeklong.compute.session import ray_session
    from weeklong.ingest.opener import DataOpener
    from weeklong.ingest.resolve import require_data
    from weeklong.pretraining import run
    from weeklong.progress import console
    from weeklong.recipes.library import DEFAULT_RECIPE, load_recipe
    from weeklong.remarks import RemarkCounts
    from weeklong.storage import Location
    from weeklong.workspace import Workspace

    settings = load_recipe(recipe or DEFAULT_RECIPE, overrides or ())
    workspace = Workspace.open(home)
    opener = DataOpener(workspace, renames or (), settings.window.rate_hz, {"reorient": reorient})
    require_data(data or (), workspace)
    for source in data or ():
        opener.require(source, settings.window.channels(()))
    folder = Location.of(checkpoints) if checkpoints else None
    options: dict[str, Any] = {"name": name, "workers": workers, "seed": seed, "checkpoints": folder}
    if dry_run:
        print(run.dry_run(workspace, opener.open(data or [None]), settings, **options))
    else:
        with ray_session(workspace):
            datasets = opener.open(data or [None])
            for dataset in datasets:
                for line in RemarkCounts.of(shard.remarks for shard in dataset.shards).lines(
                    str(dataset.location / "quality.csv")
                ):
                    console.print(line)
            uri = run.pretrain(workspace, datasets, settings, checkpoint_every_s=checkpoint_every, **options)
        print(f"Registered the encoder {uri}\nNext: weeklong evaluate --data LABELLED_DATA --model {uri}")
    if opener.skipped:
        raise typer.Exit(EXIT_SKIPPED)
