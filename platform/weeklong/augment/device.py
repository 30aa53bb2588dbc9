"""Augmentations that give what another device, or one put on a little otherwise, would have recorded."""

import math

import torch
from pydantic import Field
from torch import Generator, Tensor
from torch.nn import functional

from weeklong.augment.base import Augmentation, normal, uniform, within
from weeklong.augment.curves import read_at
from weeklong.augment.rotation import rotation_matrices
from weeklong.features.precision import full_precision


class Placement(Augmentation):
    """Move each sensor round the limb or trunk, whose length is x, and perhaps to the body's other side."""

    name: str = "placement"
    max_degrees: float = Field(30, ge=0, le=180)
    mirror_share: float = Field(0.5, ge=0, le=1)
    """Of the sensors, those whose y changes sign."""

    def __call__(self, windows: Tensor, generator: Generator) -> Tensor:
        batch, sensors = len(windows), windows.shape[1] // 3
        x, y, _ = torch.eye(3, device=windows.device)
        angle = within(windows, generator, math.radians(self.max_degrees), batch, sensors)
        mirrored = uniform(windows, generator, batch, sensors, 1, 1) < self.mirror_share
        turns = rotation_matrices(x.expand(batch, sensors, 3), angle) * (1 - 2 * y * mirrored)
        with full_precision(windows):
            return (turns @ windows.unflatten(1, (-1, 3))).flatten(1, 2)


class Mirror(Augmentation):
    """Change the sign of each axis or not, as on the other arm, or in a device with other axes."""

    name: str = "mirror"

    def __call__(self, windows: Tensor, generator: Generator) -> Tensor:
        return torch.where(uniform(windows, generator, *windows.shape[:2], 1) < 0.5, -windows, windows)


class Miscalibration(Augmentation):
    """Give each axis a wrong gain and offset, and each window its own level of noise."""

    name: str = "miscalibration"
    gain_sd: float = Field(0.04, ge=0)
    offset_sd_g: float = Field(0.05, ge=0)
    max_noise_g: float = Field(0.012, ge=0)

    def __call__(self, windows: Tensor, generator: Generator) -> Tensor:
        gain, offset = normal(windows, generator, 2, *windows.shape[:2], 1)
        noise_g = self.max_noise_g * uniform(windows, generator, len(windows), 1, 1)
        noise = within(windows, generator, math.sqrt(3), *windows.shape)  # of sd 1, and quicker than normal
        return windows * (1 + self.gain_sd * gain) + self.offset_sd_g * offset + noise_g * noise


class HalfRate(Augmentation):
    """Keep every second sample and interpolate the rest, as from a device with half the rate."""

    name: str = "half-rate"
    share: float = Field(0.3, ge=0, le=1)

    def __call__(self, windows: Tensor, generator: Generator) -> Tensor:
        kept = windows[..., ::2]
        held, count = functional.pad(kept, (1, 2), "replicate"), kept.shape[-1]
        before, left, right, after = (held[..., at : at + count] for at in range(4))
        between = (9 * (left + right) - before - after) / 16
        slow = torch.stack([kept, between], -1).flatten(2)[..., : windows.shape[-1]]
        return torch.where(uniform(windows, generator, len(windows), 1, 1) < self.share, slow, windows)


class Lag(Augmentation):
    """Shift each sensor in time, as when their clocks are not quite aligned."""

    name: str = "lag"
    sd_samples: float = Field(3, ge=0)

    def __call__(self, windows: Tensor, generator: Generator) -> Tensor:
        sensors, length = windows.reshape(-1, 3, windows.shape[-1]), windows.shape[-1]
        lags = (self.sd_samples * normal(windows, generator, len(sensors), 1, 1)).round()
        positions = (torch.arange(length, device=windows.device) + lags).clamp(0, length - 1)
        return read_at(sensors, positions).view_as(windows)
