"""A model that runs along stretches, as functions from a stretch's samples to its frames."""

from copy import deepcopy

import torch
from torch import Tensor

from weeklong.classifiers.base import apply_along
from weeklong.classifiers.pieces import Frames
from weeklong.classifiers.stretch import StretchClassifier
from weeklong.inference.model import Model
from weeklong.networks.dilated import DilatedEncoder
from weeklong.networks.layers import fold_batch_norms


def frames_of(model: Model, device: torch.device, embed: bool = False) -> Frames:
    """Return a function that gives probabilities or embeddings, (frame, value), a piece at a time."""
    network = fold_batch_norms(deepcopy(model.network).to(device))
    encoder = getattr(network, "encoder", network)
    assert isinstance(encoder, DilatedEncoder)
    standardise = (
        deepcopy(model.standardise).to(device) if model.card.recipe.window.normalise else torch.nn.Identity()
    )

    def function(samples: Tensor) -> Tensor:
        vectors = encoder.sequences(encoder.transform(standardise(samples)), None)[-1]
        if embed:
            return vectors
        assert isinstance(network, StretchClassifier)
        return network.head(vectors).softmax(2)

    return apply_along(function, encoder.reach_frames, device)
