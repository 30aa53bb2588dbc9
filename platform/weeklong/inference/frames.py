"""A model that runs along stretches, as functions from a stretch's samples to its frames."""

from copy import deepcopy

import torch
from torch import Tensor

from weeklong.classifiers.pieces import Frames
from weeklong.classifiers.stretch import StretchClassifier
from weeklong.classifiers.stretch_network import StretchTraining, along_stretches, frame_vectors
from weeklong.inference.model import Model
from weeklong.networks.base import FrameEncoder
from weeklong.networks.layers import fold_batch_norms


def frames_of(model: Model, device: torch.device, embed: bool = False) -> Frames:
    """Return a function that gives probabilities or embeddings, (frame, value), a piece at a time."""
    network = fold_batch_norms(deepcopy(model.network).to(device))
    encoder = getattr(network, "encoder", network)
    settings = model.card.recipe.classifier
    assert isinstance(encoder, FrameEncoder) and isinstance(settings, StretchTraining)
    standardise = (
        deepcopy(model.standardise).to(device) if model.card.recipe.window.normalise else torch.nn.Identity()
    )

    def function(samples: Tensor) -> Tensor:
        vectors = frame_vectors(encoder, standardise(samples))
        if embed:
            return vectors
        assert isinstance(network, StretchClassifier)
        return network.head(vectors).softmax(2)

    return along_stretches(function, encoder, settings, device)
