"""From names and flags to a prediction."""

from collections.abc import Sequence
from typing import Any

from weeklong.inference.registered import open_model
from weeklong.ingest.opener import DataOpener
from weeklong.ingest.resolve import require_data
from weeklong.prediction.local_time import zone_named
from weeklong.prediction.run import Prediction
from weeklong.prediction.timeline import Options
from weeklong.tracking.registry import pin_version
from weeklong.workspace import Workspace


def check_prediction(workspace: Workspace, source: str | None, model_uri: str, options: Options) -> None:
    """Refuse a mistyped name before the wait for Ray."""
    zone_named(options.timezone)
    require_data([source], workspace)
    pin_version(workspace, model_uri)


def open_prediction(
    workspace: Workspace,
    source: str | None,
    model_uri: str,
    options: Options,
    out: str | None,
    renames: Sequence[str] = (),
    reading: dict[str, Any] | None = None,
) -> Prediction:
    """Raw files are ingested first, at the model's rate and prepared as its training data was."""
    uri = pin_version(workspace, model_uri)
    model = open_model(workspace, uri)
    if not options.embed:
        model.require_classifier()
    opener = DataOpener(
        workspace, renames, model.card.input.rate_hz, (reading or {}) | model.card.input.preparation
    )
    (data,) = opener.open([source])
    folder = workspace.output(out, "embed" if options.embed else "predict", data.location, uri, options)
    return Prediction(model, uri, data, options, folder, opener.skips)
