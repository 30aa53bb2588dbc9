"""`weeklong download`"""

from typing import Annotated

import typer

from weeklong.cli.options import Home

NAMES = (
    "harth (v1.2), harth-v2.0, har70plus, motionsense, hapt, uci-har, hhar, wisdm, wisdm-2019, unimib-shar "
    "or pamap2."
)


def download(name: Annotated[str, typer.Argument(help=NAMES)] = "harth", home: Home = None) -> None:
    """Get a public data set. Run again, it fetches only the files that it lacks."""
    from weeklong.datasets.catalogue import named
    from weeklong.datasets.download import download as download_dataset
    from weeklong.workspace import Workspace

    dataset = named(name)
    folder = download_dataset(dataset, Workspace.open(home))
    checked = (
        "every file matches the hash of its pinned version"
        if dataset.pinned
        else "no. This download is not pinned: weeklong has no hash for it, and its host may change it"
    )
    print(
        f"Data set: {dataset.credit}. Its authors' terms apply; cite them.\n"
        f"Verified: {checked}\n"
        f"Folder:   {folder}\n"
        f"Use it with --data {dataset.name}"
    )
