"""Reading the encoders that SelfPAB's authors publish (github.com/ntnu-ai-lab/SelfPAB).

Their checkpoint is PyTorch Lightning's. It has a linear projection of each spectrogram frame, sinusoidal positions
and the layers of `nn.TransformerEncoder`. The statistics that normalise the frames lie in two files of their own.
"""

import pickle
import re
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from weeklong.channels import PLACES, acceleration_channels
from weeklong.errors import InputError, first_line
from weeklong.inference.card import Card
from weeklong.inference.model import Model
from weeklong.inference.outline import ModelInput
from weeklong.networks.transformer import sinusoidal_positions
from weeklong.prepare.mounting.network import NEWEST
from weeklong.recipes.library import load_recipe, with_keys

MAX_BYTES = 4 * 2**30
SENSOR_VALUES = 3 * 26
"""A frame has 26 frequencies of each axis."""
PROJECTION, POSITIONS = "emb.lin_proj_layer.", "emb.pos_encoder.pe"
LAYER = re.compile(r"transformer_encoder\.layers\.(\d+)\.(.+?)[._](weight|bias)")
LAYER_PARTS = {
    "self_attn.in_proj": "queries_keys_values",
    "self_attn.out_proj": "mixed",
    "linear1": "feed_forward.0",
    "linear2": "feed_forward.3",
    "norm1": "first_norm",
    "norm2": "second_norm",
}


class _Ignored:
    """Stands in for any class or function that a checkpoint names, so that none of them is imported or called."""

    def __init__(self, *arguments: Any) -> None:
        pass

    def __setstate__(self, state: Any) -> None:
        pass


def read_selfpab(
    file: Path, normalisation: Path, sensor: str | None = None, heads: int | None = None
) -> Model:
    """Return the checkpoint as an encoder of the recipe `selfpab`, or for one `sensor` as one of `mono-selfpab`."""
    stored = _read_checkpoint(file)
    theirs = stored["state_dict"]
    width, values = theirs[f"{PROJECTION}weight"].shape
    if values not in (SENSOR_VALUES, 2 * SENSOR_VALUES):
        raise InputError(f"{file} takes frames of {values} values, where SelfPAB has 156 and MonoSelfPAB 78.")
    if (is_mono := values == SENSOR_VALUES) != (sensor in PLACES):
        raise InputError(
            f"{file} is a MonoSelfPAB. Give --sensor back or thigh, with that sensor's --normalisation."
            if is_mono
            else f"{file} takes both sensors. Leave out --sensor."
        )
    positions = theirs.get(POSITIONS, torch.zeros(0))
    usual = sinusoidal_positions(16, width, torch.device("cpu"))
    if (
        positions.shape[2:] != (width,)
        or positions.shape[1] < 16
        or not torch.allclose(positions[0, :16], usual, atol=1e-3)
    ):
        raise InputError(f"{file} has other positional encodings than SelfPAB's sinusoidal ones.")

    ours = _renamed(theirs, file) | {
        name: _statistic(normalisation / f"{name}.csv", values) for name in ("mean", "std")
    }
    if not (ours["std"] > 0).all():
        raise InputError(f"{normalisation / 'std.csv'} holds a value that is not above zero.")
    names = [sensor] if sensor and is_mono else list(PLACES)
    keys = {
        "window.sensors": names,
        "encoder.width": width,
        "encoder.layers": sum(name.endswith("first_norm.weight") for name in ours),
        "encoder.heads": heads or _heads(stored, file),
        "encoder.feed_forward": len(ours.get("stack.0.feed_forward.0.bias", ())),
    }
    recipe = with_keys(load_recipe("mono-selfpab" if is_mono else "selfpab"), keys, str(file))
    channels = [channel for name in names for channel in acceleration_channels(name)]
    model_input = ModelInput(
        rate_hz=50,
        channels=channels,
        mean=[0] * len(channels),
        std=[1] * len(channels),
        preparation={"mounting": NEWEST, "reorient": True},
    )
    model = Model(Card(recipe=recipe, input=model_input, seen=[], simulated=False))
    try:
        model.encoder.load_state_dict(ours)
    except RuntimeError as error:
        raise InputError(
            f"{file} does not have SelfPAB's layout: {' '.join(str(error).split())[:400]}"
        ) from error
    return model


def _read_checkpoint(file: Path) -> dict[str, Any]:
    if not file.is_file() or file.stat().st_size > MAX_BYTES:
        raise InputError(
            f"{file} does not exist, or is over {MAX_BYTES >> 30} GiB. Give upstream_model.ckpt."
        )
    try:
        others = torch.serialization.get_unsafe_globals_in_checkpoint(file)
        with torch.serialization.safe_globals([(_Ignored, name) for name in others]):
            stored = torch.load(file, map_location="cpu", weights_only=True)
    except (pickle.UnpicklingError, RuntimeError, ValueError, EOFError) as error:
        raise InputError(
            f"{file} cannot be read as plain weights ({first_line(error)}). "
            "If it has only a few lines of text, fetch the file itself with `git lfs pull`."
        ) from error
    weights = stored.get("state_dict") if isinstance(stored, dict) else None
    if (
        not isinstance(weights, dict)
        or not all(map(torch.is_tensor, weights.values()))
        or f"{PROJECTION}weight" not in weights
    ):
        raise InputError(f"{file} has no tensor {PROJECTION}weight, so it is no upstream model of SelfPAB.")
    return stored


def _renamed(theirs: dict[str, Tensor], file: Path) -> dict[str, Tensor]:
    """Return the encoder's tensors under our names. The head that restores spectrograms is left out."""
    ours = {}
    for name, tensor in theirs.items():
        if name.startswith(PROJECTION):
            ours[f"projection.{name.removeprefix(PROJECTION)}"] = tensor
        elif (layer := LAYER.fullmatch(name)) and layer[2] in LAYER_PARTS:
            ours[f"stack.{layer[1]}.{LAYER_PARTS[layer[2]]}.{layer[3]}"] = tensor
        elif name != POSITIONS and not name.startswith("prediction_head."):
            raise InputError(f"{file} has the tensor {name}, which SelfPAB's encoder lacks.")
    return ours


def _heads(stored: dict[str, Any], file: Path) -> int:
    """The shapes of the weights do not tell the number of heads, and a wrong one would give plausible embeddings."""
    try:
        return int(stored["hyper_parameters"]["args"]["nhead"])
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"{file} does not say how many heads it has. Give --heads, which is 6 in the paper."
        ) from None


def _statistic(file: Path, values: int) -> Tensor:
    try:
        numbers = np.loadtxt(file, encoding="utf-8-sig", max_rows=4 * values, ndmin=1)
    except (OSError, ValueError) as error:
        raise InputError(f"{file} must have one number on each line: {error}") from error
    if numbers.shape != (values,) or not np.isfinite(numbers).all():
        raise InputError(
            f"{file} must have {values} numbers for this encoder. Give the folder with feats{values} in its name."
        )
    return torch.tensor(numbers, dtype=torch.float32)
