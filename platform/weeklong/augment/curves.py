"""Smooth random curves and interpolation, for whole batches."""

from functools import lru_cache

import numpy as np
import scipy  # which loads each of its slow parts at first use
import torch
from torch import Generator, Tensor

from weeklong.augment.base import normal
from weeklong.features.precision import full_precision


@lru_cache(maxsize=32)
def spline_basis(points: int, length: int, device: torch.device) -> Tensor:
    """(points, length). A cubic spline is linear in its points, so one product draws a batch of them."""
    spline = scipy.interpolate.CubicSpline(np.linspace(0, length - 1, points), np.eye(points))
    return torch.tensor(spline(np.arange(length)).T, dtype=torch.float32, device=device)


def random_curves(windows: Tensor, generator: Generator, knots: int, sd: float, per_channel: bool) -> Tensor:
    """(batch, channel or 1, time): splines through both ends and `knots` inner points from N(1, sd)."""
    batch, channels, length = windows.shape
    points = 1 + sd * normal(windows, generator, batch, channels if per_channel else 1, knots + 2)
    with full_precision(windows):
        return points @ spline_basis(knots + 2, length, windows.device)


def read_at(windows: Tensor, positions: Tensor) -> Tensor:
    """Linear interpolation at fractional sample `positions`, (batch, channel or 1, time)."""
    left = positions.floor().clamp(0, windows.shape[-1] - 2)
    index = left.long().expand(-1, windows.shape[1], -1)
    return torch.lerp(windows.gather(2, index), windows.gather(2, index + 1), positions - left)
