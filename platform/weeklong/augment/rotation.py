"""Turning each sensor in space."""

import math

import torch
from pydantic import Field
from torch import Generator, Tensor
from torch.nn import functional

from weeklong.augment.base import Augmentation, normal, uniform
from weeklong.features.precision import full_precision


def rotation_matrices(axis: Tensor, angle: Tensor) -> Tensor:
    """(..., 3, 3) from unit axes (..., 3) and angles (...) in radians, by Rodrigues' formula."""
    x, y, z = axis.unbind(-1)
    zero = torch.zeros_like(x)
    cross = torch.stack([zero, -z, y, z, zero, -x, -y, x, zero], -1).unflatten(-1, (3, 3))
    outer = axis[..., :, None] * axis[..., None, :]
    cos, sin = angle.cos()[..., None, None], angle.sin()[..., None, None]
    return cos * torch.eye(3, device=axis.device) + sin * cross + (1 - cos) * outer


class Rotation(Augmentation):
    """Turn each group of three channels about a random axis."""

    name: str = "rotation"
    max_degrees: float = Field(180, ge=0, le=180)
    together: bool = False
    """Give all groups the same turn, as for the accelerometer and gyroscope of one device."""

    def __call__(self, windows: Tensor, generator: Generator) -> Tensor:
        batch, channels, _ = windows.shape
        groups = 1 if self.together else channels // 3
        axis = functional.normalize(normal(windows, generator, batch, groups, 3), dim=-1)
        angle = (2 * uniform(windows, generator, batch, groups) - 1) * math.radians(self.max_degrees)
        with full_precision(windows):
            return (rotation_matrices(axis, angle) @ windows.unflatten(1, (-1, 3))).flatten(1, 2)
