"""`weeklong import-selfpab`"""

from pathlib import Path
from typing import Annotated

import typer

from weeklong.cli.options import Home

CAVEAT = (
    "These weights are from SelfPAB's authors (Logacjov et al.), who pretrained them on HUNT4. It is assumed that "
    "their recordings were in g and had HARTH's axes. Whom they saw is not known, so no score can warn of it."
)


def import_selfpab(
    checkpoint: Annotated[Path, typer.Argument(help="The authors' upstream_model.ckpt.")],
    normalisation: Annotated[
        Path, typer.Option(metavar="FOLDER", help="The folder with their mean.csv and std.csv.")
    ],
    name: Annotated[str, typer.Option(help="The name to register it under.")] = "selfpab-hunt4",
    sensor: Annotated[str | None, typer.Option(help="For MonoSelfPAB: back or thigh.")] = None,
    heads: Annotated[int | None, typer.Option(min=1, help="Default: as the checkpoint says.")] = None,
    home: Home = None,
) -> None:
    """Register an encoder that SelfPAB's authors have published, to evaluate it like any other."""
    from weeklong.inference.selfpab import read_selfpab
    from weeklong.tracking.invocation import invoked
    from weeklong.tracking.model_cards import History
    from weeklong.tracking.models import register_model
    from weeklong.tracking.registry import check_model_name
    from weeklong.tracking.tracker import Tracker
    from weeklong.workspace import Workspace

    check_model_name(name)
    model, tracker = read_selfpab(checkpoint, normalisation, sensor, heads), Tracker(Workspace.open(home))
    given = {
        "source": checkpoint,
        "normalisation": normalisation,
        "name": name,
        "sensor": sensor,
        "heads": heads,
    }
    with (
        invoked("import-selfpab", {key: [str(value)] for key, value in given.items() if value}),
        tracker.run(f"import of {checkpoint.name} as {name}", "import") as run,
    ):
        uri = register_model(tracker, run, model, name, History(data=["HUNT4"], caveats=[CAVEAT]))
    print(
        f"{CAVEAT}\nRegistered the encoder {uri}\nNext: weeklong evaluate --data LABELLED_DATA --model {uri}"
    )
