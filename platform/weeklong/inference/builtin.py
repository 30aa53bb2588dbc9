"""The classifiers that ship in the package. A released one never changes, and is never removed."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import safetensors.numpy

from weeklong.classifiers.pieces import lasting_weights
from weeklong.errors import InputError
from weeklong.inference.outline import ModelInput, Outline
from weeklong.networks.dilated_numpy import DilatedNetwork
from weeklong.settings import suggest
from weeklong.uris import without_secrets

PREFIX = "builtin:"
"""No registered model's name has a colon."""
NEWEST = f"{PREFIX}activity-1"
FOLDER = Path(__file__).parent / "weights"


def builtin_folder(uri: str) -> Path | None:
    """None if `uri` is of another kind."""
    if not uri.startswith(PREFIX):
        return None
    known = {PREFIX + card.parent.name: card.parent for card in FOLDER.glob("*/bundle.json")}
    if uri not in known:
        raise InputError(
            f"This weeklong has no model {without_secrets(uri)[:100]}; a later release may. {suggest(uri, known)}"
        )
    return known[uri]


@dataclass(frozen=True)
class BuiltIn:
    """One of them, opened without PyTorch. Each is a stretch classifier that takes its samples as they are."""

    outline: Outline
    network: DilatedNetwork
    digest: str

    @classmethod
    def load(cls, folder: Path) -> Self:
        text, weights = ((folder / name).read_bytes() for name in ("bundle.json", "weights.safetensors"))
        card = json.loads(text)
        window, encoder, classifier = (card["recipe"][key] for key in ("window", "encoder", "classifier"))
        outline = Outline(
            input=ModelInput.model_validate(card["input"]),
            label_names=card["label_names"],
            transitions=card["transitions"],
            transition_weights=lasting_weights(
                card["label_names"], classifier["lasting"], classifier["smoothing"]
            ),
            optional_sensors=classifier["optional_sensors"],
            along_stretch=True,
            window_samples=window["samples"],
            input_samples=window["samples"],
            simulated=card["simulated"],
        )
        network = DilatedNetwork(
            safetensors.numpy.load(weights), encoder["fine_layers"], encoder["dilations"]
        )
        return cls(outline, network, hashlib.sha256(text + weights).hexdigest()[:16])
