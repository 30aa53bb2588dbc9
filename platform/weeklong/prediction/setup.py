"""From names and flags to a prediction."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from weeklong.ingest.opener import DataOpener
from weeklong.ingest.resolve import require_data
from weeklong.prediction.run import Prediction
from weeklong.prediction.timeline import Options
from weeklong.tracking.models import open_model, pin_model
from weeklong.workspace import Workspace
from weeklong.zones import zone_named


def check_prediction(
    workspace: Workspace,
    source: str | None,
    model_uri: str | None,
    options: Options,
    renames: Sequence[str] = (),
    reading: dict[str, Any] | None = None,
) -> None:
    """Refuse a mistyped name or a missing sensor before the wait for Ray."""
    zone_named(options.timezone)
    require_data([source], workspace)
    card = open_model(workspace, pin_model(workspace, model_uri)).card
    DataOpener(workspace, renames, options=reading).require(
        source, card.input.channels, card.optional_sensors
    )


def open_prediction(
    workspace: Workspace,
    source: str | None,
    model_uri: str | None,
    options: Options,
    out: str | None,
    renames: Sequence[str] = (),
    reading: dict[str, Any] | None = None,
    reorient: bool | None = None,
    calibrate: bool | None = None,
) -> Prediction:
    """Raw files are ingested first, at the model's rate and prepared as its training data was."""
    uri = pin_model(workspace, model_uri)
    model = open_model(workspace, uri)
    if not options.embed:
        model.require_classifier()
    options = options.for_model(model.card)
    opener = DataOpener(
        workspace,
        renames,
        model.card.input.rate_hz,
        (reading or {}) | model.card.ingest_options(reorient, calibrate) | {"timezone": options.timezone},
    )
    (data,) = opener.open([source])
    if options.timezone is None and (zone := data.manifest.settings.get("timezone")):
        options = replace(options, timezone=str(zone))
    folder = workspace.output(out, "embed" if options.embed else "predict", data.location, uri, options)
    return Prediction(model, uri, data, options, folder, opener.skips)
