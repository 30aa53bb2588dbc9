"""`weeklong cluster node` and `weeklong cluster wait`, which cluster/slurm.sbatch calls."""

from typing import Annotated

import typer

from weeklong.cli.options import Home

app = typer.Typer(help="Run Ray within a Slurm job. See cluster/slurm.sbatch.", no_args_is_help=True)


@app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})
def node(
    context: typer.Context,
    temp: Annotated[
        str, typer.Option(help="A folder for Ray's files, which is made private. The same on each node.")
    ],
) -> None:
    """Run one node of Ray until it is killed. Further options are those of `ray start`."""
    from weeklong.compute.allocation import run_node
    from weeklong.storage import local_path

    run_node(local_path(temp, "Ray's temporary folder"), context.args)


@app.command()
def wait(
    nodes: Annotated[int, typer.Argument(min=1, help="How many nodes the cluster is to have.")],
    targets: Annotated[str, typer.Option(metavar="FILE", help="Where to list the nodes for Prometheus.")],
    home: Home = None,
) -> None:
    """Wait until all nodes have joined the cluster at RAY_ADDRESS."""
    from weeklong.compute.allocation import wait_for_nodes
    from weeklong.compute.session import ray_session
    from weeklong.storage import Location
    from weeklong.workspace import Workspace

    with ray_session(Workspace.open(home)):
        Location.of(targets).write_json([{"targets": wait_for_nodes(nodes)}])
