"""From names and flags to a prediction."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

from weeklong.compute.small_jobs import is_small
from weeklong.ingest.discovery import discover, is_shard_folder
from weeklong.ingest.opener import DataOpener, require_axes
from weeklong.ingest.resolve import locate, require_data
from weeklong.prediction.predictor import NumpyPredictor, Predictor, open_predictor
from weeklong.prediction.run import Prediction
from weeklong.prediction.timeline import Options
from weeklong.progress import note
from weeklong.remarks import listed
from weeklong.settings import flag_of
from weeklong.storage import Location
from weeklong.workspace import Workspace
from weeklong.zones import zone_named


@contextmanager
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
) -> Iterator[Prediction]:
    """Raw files are ingested first, at the model's rate and prepared as its training data was.

    Unless the job is small, Ray runs for the length of the block. Bad input is refused before the wait for it.
    """
    zone_named(options.timezone)
    require_data([source], workspace)
    given = [key for key, value in ((reading or {}) | {"calibrate": calibrate}).items() if value is not None]
    if (
        source
        and (unused := [key for key in given if key != "timezone"])
        and is_shard_folder(locate(source, workspace))
    ):
        flags = listed([flag_of(key) for key in unused])
        note(
            f"{Location.of(source)} holds shards, which are read and prepared already, so {flags} is not used."
        )
    model, uri = open_predictor(workspace, model_uri, options.embed)
    outline, options = model.outline, options.for_model(model.outline)
    DataOpener(workspace, renames, options=reading).require(
        source, outline.input.channels, outline.optional_sensors
    )
    preparing = (reading or {}) | outline.ingest_options(reorient, calibrate) | {"timezone": options.timezone}
    with ExitStack() as stack:
        if not (here := _stays_here(workspace, source, model)):
            from weeklong.compute.session import ray_session

            stack.enter_context(ray_session(workspace))
        opener = DataOpener(workspace, renames, outline.input.rate_hz, preparing, here)
        (data,) = opener.open([source])
        require_axes(preparing, data)
        if options.timezone is None and (zone := data.manifest.settings.get("timezone")):
            options = replace(options, timezone=str(zone))
        folder = workspace.output(out, "embed" if options.embed else "predict", data.location, uri, options)
        yield Prediction(model, uri, data, options, folder, opener.skips, here)


def _stays_here(workspace: Workspace, source: str | None, model: Predictor) -> bool:
    """Ray tries a GPU before it is used, and hands it out."""
    if not isinstance(model, NumpyPredictor):
        import torch

        if torch.cuda.is_available():
            return False
    if source is None:
        return is_small(1, ())
    sources = discover(locate(source, workspace)).sources
    return is_small(len(sources), (one.size for one in sources))
