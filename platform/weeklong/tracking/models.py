"""Models by name: in the MLflow registry, or built in."""

import json
import tempfile
from pathlib import Path

import torch

from weeklong.inference.model import Model
from weeklong.tracking import registry
from weeklong.tracking.bundles import bundle_folder
from weeklong.tracking.tracker import Run, Tracker
from weeklong.workspace import Workspace


def register_model(tracker: Tracker, run: Run, model: Model, name: str) -> str:
    """Add a version under `name`, and give its URI."""
    card = model.card
    example = torch.zeros(1, *card.input_shape)
    with torch.no_grad():
        output = model.cpu()(example)
    tags = {
        "kind": card.kind,
        "recipe": card.recipe.name,
        "rate_hz": f"{card.input.rate_hz:g}",
        "channels": ",".join(card.input.channels),
        "window_samples": str(card.input_shape[1]),
        "simulated": str(card.simulated).lower(),
    }
    if card.label_names:
        tags["labels"] = json.dumps(card.label_names, ensure_ascii=False)
    if card.teachers and card.teachers[0].name:
        tags["teacher"] = card.teachers[0].name
    subjects = f"{len(card.seen)} subjects{', simulated ones among them' if card.simulated else ''}"
    with tempfile.TemporaryDirectory() as folder:
        model.save(Path(folder) / "bundle", tracker.workspace.secret)
        return registry.register(
            tracker,
            run,
            Path(folder) / "bundle",
            name,
            input_example=example.numpy(),
            output_example=output.numpy(),
            any_length=card.along_stretch and card.kind == "classifier",
            tags=tags,
            description=f"An activity {card.kind}, trained on {subjects}.",
        )


def open_model(workspace: Workspace, uri: str) -> Model:
    return Model.load(bundle_folder(workspace, uri))
