"""Models by name: in the MLflow registry, or built in."""

import json
import tempfile
from pathlib import Path

import torch

from weeklong.inference.card import Card
from weeklong.inference.model import Model
from weeklong.tracking import registry
from weeklong.tracking.bundles import bundle_folder
from weeklong.tracking.model_cards import CARD_FILE, History, card_text
from weeklong.tracking.tracker import Run, Tracker
from weeklong.workspace import Workspace


def register_model(tracker: Tracker, run: Run, model: Model, name: str, history: History) -> str:
    """Add a version under `name`, with its card, and return its URI."""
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
    text = card_text(card, history)
    with tempfile.TemporaryDirectory() as folder:
        model.save(Path(folder) / "bundle", tracker.workspace.secret)
        (Path(folder) / "bundle" / CARD_FILE).write_text(text, encoding="utf-8")
        return registry.register(
            tracker,
            run,
            Path(folder) / "bundle",
            name,
            input_example=example.numpy(),
            output_example=output.numpy(),
            any_length=card.along_stretch and card.kind == "classifier",
            tags=tags | history.tags(),
            description=text,
            scores=history.scores,
        )


def open_model(workspace: Workspace, uri: str) -> Model:
    return Model.load(bundle_folder(workspace, uri))


def stored_card_text(workspace: Workspace, uri: str, card: Card) -> str:
    """Return the card that was registered with a model. Older releases stored none, and one is made from `card`."""
    file = bundle_folder(workspace, uri) / CARD_FILE
    return file.read_text(encoding="utf-8") if file.is_file() else card_text(card, None)
