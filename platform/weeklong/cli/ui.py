"""`weeklong ui`."""

from contextlib import suppress
from typing import Annotated

import typer

from weeklong.cli.options import Home
from weeklong.uris import without_secrets


def ui(
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port; 0 takes a free one.")] = 5000,
    home: Home = None,
) -> None:
    """Show runs and registered models in MLflow's UI, on this machine, to whoever has the address that it prints."""
    from weeklong.tracking import server, store
    from weeklong.tracking.tracker import Tracker
    from weeklong.workspace import Workspace

    tracker = Tracker(Workspace.open(home))
    if store.is_server(tracker.uri):
        address = without_secrets(tracker.uri).rstrip("/") + "/" + server.runs_page(tracker)
        typer.echo(f"MLFLOW_TRACKING_URI names a server with its own UI. Open {address}")
        return
    with suppress(KeyboardInterrupt):
        server.serve(tracker, port, lambda address: typer.echo(f"Open {address} (Ctrl-C stops the server)"))
