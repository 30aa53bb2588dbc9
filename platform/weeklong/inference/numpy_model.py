"""A classifier that runs along stretches, opened without PyTorch. The built-in model and all students are such."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import safetensors.numpy

from weeklong.channels import optional_among
from weeklong.classifiers.pieces import lasting_weights
from weeklong.errors import InputError
from weeklong.inference.outline import (
    CARD_NAME,
    FORMAT_VERSION,
    WEIGHTS_NAME,
    ModelInput,
    Outline,
    assumptions_of,
)
from weeklong.networks.dilated_numpy import DilatedNetwork
from weeklong.storage import Location


@dataclass(frozen=True)
class NumpyModel:
    outline: Outline
    network: DilatedNetwork
    digest: str
    folder: Path

    @classmethod
    def load(cls, folder: Path) -> Self | None:
        """Return None for a model with another network, which needs PyTorch."""
        card = Location.of(folder / CARD_NAME).read_versioned(FORMAT_VERSION)
        try:
            if not _runs_in_numpy(card):
                return None
            encoder, weights = card["recipe"]["encoder"], (folder / WEIGHTS_NAME).read_bytes()
            network = DilatedNetwork(
                safetensors.numpy.load(weights), encoder["fine_layers"], encoder["dilations"]
            )
            outline = _outline(card)
            network.require_shape(len(outline.input.channels), len(outline.label_names))
        except (KeyError, TypeError, ValueError, FileNotFoundError, safetensors.SafetensorError) as error:
            raise InputError(
                f"{folder / WEIGHTS_NAME} is missing or damaged, or does not fit {CARD_NAME} ({error!r})."
            ) from error
        digest = hashlib.sha256((folder / CARD_NAME).read_bytes() + weights).hexdigest()[:16]
        return cls(outline, network, digest, folder)


def _runs_in_numpy(card: dict[str, Any]) -> bool:
    recipe = card["recipe"]
    names = recipe["encoder"]["name"], recipe["classifier"]["name"]
    return names == ("dilated", "stretch") and bool(card["label_names"]) and not recipe["window"]["normalise"]


def _outline(card: dict[str, Any]) -> Outline:
    window, classifier = card["recipe"]["window"], card["recipe"]["classifier"]
    model_input = ModelInput.model_validate(card["input"])
    return Outline(
        input=model_input,
        label_names=card["label_names"],
        transitions=card["transitions"],
        transition_weights=lasting_weights(
            card["label_names"], classifier["lasting"], classifier["smoothing"]
        ),
        optional_sensors=optional_among(model_input.channels, classifier["optional_sensors"]),
        along_stretch=True,
        window_samples=window["samples"],
        input_samples=window["samples"],
        simulated=card["simulated"],
        assumptions=assumptions_of(card["recipe"]),
    )
