"""Morlet scalograms of whole batches, as one matrix product."""

from functools import lru_cache

import numpy as np
import pywt
import torch
from torch import Tensor

from weeklong.features.product import product


@lru_cache(maxsize=8)
def _wavelet_matrix(samples: int, scales: tuple[float, ...], device: torch.device) -> Tensor:
    """(time in, scale * time out). The transform is linear, so that of the identity matrix defines it."""
    responses, _ = pywt.cwt(np.eye(samples), np.array(scales), "morl")
    return torch.tensor(responses.transpose(1, 0, 2).reshape(samples, -1), dtype=torch.float32, device=device)


def wavelet_transform(windows: Tensor, scales: tuple[float, ...]) -> Tensor:
    """(batch, channel, scale, time): what `pywt.cwt` gives with the wavelet "morl"."""
    coefficients = product(windows, _wavelet_matrix(windows.shape[-1], scales, windows.device))
    return coefficients.unflatten(-1, (len(scales), -1))
