"""`weeklong share`"""

import stat
from typing import Annotated

import typer

from weeklong.cli.options import Home


def share(
    stop: Annotated[bool, typer.Option("--stop", help="Make the workspace private again.")] = False,
    home: Home = None,
) -> None:
    """Open the workspace to everyone who may enter its folder. Until then, only its owner can read what it holds."""
    from weeklong.workspace import Workspace

    workspace = Workspace.open(home)
    workspace.share(not stop)
    if stop:
        print(f"Only you can read what weeklong keeps in {workspace.root}.")
        return
    print(
        f"What weeklong keeps in {workspace.root} now takes that folder's permissions, "
        f"{stat.filemode(workspace.root.stat().st_mode)}.\n"
        "To let others in, change the folder with chmod, and run this command again."
    )
