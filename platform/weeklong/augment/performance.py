"""Augmentations that give what another person might have done: the same activity at another pace or vigour."""

import math

import torch
from pydantic import Field
from torch import Generator, Tensor

from weeklong.augment.base import Augmentation, uniform, within
from weeklong.augment.curves import read_at
from weeklong.features.movement import running_mean

WOBBLE_RADIANS_A_SAMPLE = (0.03, 0.18)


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
        speed = within(windows, generator, self.max_log_factor, batch, 1, 1).exp()
        shift = within(windows, generator, self.shift_samples, batch, 1, 1)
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
    gravity_samples: int = Field(0, ge=0, le=10_000, exclude_if=lambda samples: not samples)
    """Take the mean over about this many samples, for windows in which the posture changes. 0: over all.

    At 0 it is left out of a stored recipe, by which a paused pretraining is known again.
    """

    def __call__(self, windows: Tensor, generator: Generator) -> Tensor:
        batch, channels, _ = windows.shape
        together = within(windows, generator, self.max_log_factor, batch, 1, 1)
        apart = within(windows, generator, self.axis_log_factor, batch, channels, 1)
        span = self.gravity_samples
        gravity = running_mean(windows, span | 1) if span else windows.mean(2, keepdim=True)
        return torch.lerp(gravity, windows, (together + apart).exp())
