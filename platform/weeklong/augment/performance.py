"""Augmentations that give what another person might have done: the same activity at another pace or vigour."""

import math

import torch
from pydantic import Field
from torch import Generator, Tensor

from weeklong.augment.base import Augmentation, uniform
from weeklong.augment.curves import read_at

WOBBLE_RADIANS_A_SAMPLE = (0.03, 0.18)


def _within(like: Tensor, generator: Generator, most: float, *shape: int) -> Tensor:
    return (2 * uniform(like, generator, *shape) - 1) * most


class Pace(Augmentation):
    """Play the window faster or slower about its middle. Time beyond its ends is mirrored."""

    name: str = "pace"
    max_log_factor: float = Field(0.2, ge=0, le=0.5)
    shift_samples: float = Field(8, ge=0)
    """The middle moves by up to this."""
    wobble_samples: float = Field(2, ge=0)
    """Time also runs ahead and behind by this, as a sine of random period."""

    def __call__(self, windows: Tensor, generator: Generator) -> Tensor:
        batch, _, length = windows.shape
        last = length - 1
        time = torch.arange(length, device=windows.device) - last / 2
        speed = _within(windows, generator, self.max_log_factor, batch, 1, 1).exp()
        shift = _within(windows, generator, self.shift_samples, batch, 1, 1)
        slowest, fastest = WOBBLE_RADIANS_A_SAMPLE
        rate, phase = uniform(windows, generator, 2, batch, 1, 1)
        wobble = torch.sin(time * (slowest + rate * (fastest - slowest)) + 2 * math.pi * phase)
        positions = last / 2 + shift + speed * time + self.wobble_samples * wobble
        return read_at(windows, last - (last - positions.remainder(2 * last)).abs())


class Vigour(Augmentation):
    """Scale the movement about each channel's mean, and so leave gravity as it is."""

    name: str = "vigour"
    max_log_factor: float = Field(0.2, ge=0, le=5)
    """Of all channels together."""
    axis_log_factor: float = Field(0.25, ge=0, le=5)
    """Of each channel, on top."""

    def __call__(self, windows: Tensor, generator: Generator) -> Tensor:
        batch, channels, _ = windows.shape
        together = _within(windows, generator, self.max_log_factor, batch, 1, 1)
        apart = _within(windows, generator, self.axis_log_factor, batch, channels, 1)
        return torch.lerp(windows.mean(2, keepdim=True), windows, (together + apart).exp())
