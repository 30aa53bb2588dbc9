"""Classifying with our own recipe: in 16 bits where the hardware has them, and close calls again in float32."""

from collections.abc import Callable
from copy import deepcopy
from functools import partial

import torch
from numpy.typing import NDArray
from torch import Tensor

from weeklong.classifiers.base import apply_in_batches
from weeklong.classifiers.fine_tune import FineTuned
from weeklong.inference.model import Model
from weeklong.networks.layers import fold_batch_norms
from weeklong.networks.strided import StridedEncoder
from weeklong.training.hardware import mixed_dtype

CLOSE_CALL = 0.7
"""A window is done again if its runner-up has over this share of the winner's probability."""
VALUES_AT_ONCE = 2**18
"""The encoder's activations are small. Larger batches are hardly faster, and scatter the heap."""


def classifying(model: Model, device: torch.device) -> Callable[[NDArray], NDArray]:
    """Return a function from windows to probabilities. Networks of other recipes run in float32."""
    network, dtype = model.network, mixed_dtype(device)
    if not (isinstance(network, FineTuned) and isinstance(network.encoder, StridedEncoder)):
        return partial(apply_in_batches, model, device=device)
    folded = fold_batch_norms(deepcopy(model))
    if dtype is None or network.settings.train.precision != "auto":
        return partial(apply_in_batches, folded, device=device, values_at_once=VALUES_AT_ONCE)

    def probabilities(windows: Tensor) -> Tensor:
        with torch.autocast(device.type, dtype):
            found = folded(windows)
        if found.shape[1] > 1:
            first, second = found.topk(2).values.T
            if (close := ~(second < CLOSE_CALL * first)).any():  # also where float16 has overflowed
                found[close] = folded(windows[close])
        return found

    return partial(apply_in_batches, probabilities, device=device, values_at_once=VALUES_AT_ONCE)
