"""`weeklong learn-mounting`"""

from typing import Annotated

import typer

from weeklong.cli.options import Home, Seed
from weeklong.errors import EXIT_SKIPPED

STEPS = 8000


def learn_mounting(
    data: Annotated[
        list[str],
        typer.Option(
            metavar="PATH[=AXES]",
            help="Recordings in HUNT4's axes, or with those that become x,y,z, as in sens=x,z,-y; repeatable.",
        ),
    ],
    out: Annotated[str, typer.Option(metavar="FILE", help="The safetensors file to write.")],
    steps: Annotated[int, typer.Option(min=1)] = STEPS,
    seed: Seed = 0,
    home: Home = None,
) -> None:
    """Train a network that finds how back and thigh sensors were put on, for `ingest --mounting`. No labels."""
    from weeklong.ingest.opener import DataOpener
    from weeklong.ingest.resolve import require_data
    from weeklong.outputs import require_free
    from weeklong.prepare.mounting.turns import split_axes
    from weeklong.pretraining import mounting
    from weeklong.progress import progress_bar
    from weeklong.storage import Location
    from weeklong.workspace import Workspace

    workspace, (sources, turns) = Workspace.open(home), zip(*map(split_axes, data), strict=True)
    require_free(Location.of(out))
    require_data(sources, workspace)
    opener = DataOpener(workspace, rate_hz=mounting.RATE_HZ, options={"reorient": False})
    datasets = list(zip(opener.open(sources), turns, strict=True))
    with progress_bar("Learning the mounting", steps) as bar:
        network = mounting.learn_mounting(datasets, steps, seed, lambda progress: bar.update(progress.step))
    Location.of(out).write_bytes(network.content)
    print(f"Wrote {Location.of(out)}.")
    if opener.skipped:
        raise typer.Exit(EXIT_SKIPPED)
