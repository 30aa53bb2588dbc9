"""Where a model's files are, by any of its names. Unlike `models.py`, this needs no PyTorch."""

from pathlib import Path

from weeklong.inference.builtin import ALIAS, NEWEST, builtin_folder
from weeklong.progress import console
from weeklong.tracking import registry
from weeklong.workspace import Workspace


def pin_model(workspace: Workspace, uri: str | None) -> str:
    """Return what `uri` means now, in a form that keeps meaning it. None is the newest built-in classifier."""
    if uri is None:
        return NEWEST
    pinned = NEWEST if uri == ALIAS else uri if builtin_folder(uri) else registry.pin_version(workspace, uri)
    if pinned != uri:
        console.print(f"The model {uri} is {pinned}.")
    return pinned


def bundle_folder(workspace: Workspace, uri: str) -> Path:
    return builtin_folder(uri) or registry.fetch_bundle(workspace, uri)
