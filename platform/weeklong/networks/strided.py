"""A small strided encoder that splits each sensor's signal into posture and movement."""

import torch
from pydantic import Field, PositiveInt
from torch import Tensor, nn

from weeklong.features.movement import split_movement
from weeklong.networks.base import Encoder, EncoderSettings, WindowShape
from weeklong.networks.layers import as_images

QUIET_G = 0.02
"""Movement well below this stays linear; larger movement is compressed to its square root."""


def strided_block(inputs: int, outputs: int, kernel: int, stride: int = 2) -> nn.Sequential:
    """For images one pixel high."""
    convolution = nn.Conv2d(inputs, outputs, (1, kernel), (1, stride), (0, kernel // 2), bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class StridedEncoder(Encoder):
    def __init__(self, channels: int, settings: "StridedSettings") -> None:
        super().__init__()
        self.settings, filters = settings, settings.filters
        inputs = channels // 3 * 8 if settings.movement else channels
        self.blocks = nn.Sequential(
            *(
                strided_block(before, after, 5 if place else 7)
                for place, (before, after) in enumerate(zip([inputs, *filters], filters, strict=False))
            )
        )
        self.features = filters[-1] * (1 + settings.peaks)
        self.frame_samples = 2 ** len(filters)

    def layers(self) -> list[nn.Module]:
        return list(self.blocks)

    def transform(self, windows: Tensor) -> Tensor:
        if not self.settings.movement:
            return windows
        movement = split_movement(windows)[1]
        # Without compression, the sway that tells one still posture from another is lost beside running.
        compressed = movement * torch.rsqrt(movement.abs() + QUIET_G)
        return torch.cat([windows, compressed.flatten(1, 2)], 1)

    def frames(self, transformed: Tensor) -> Tensor:
        """Return the last layer, (batch, feature, frame). A frame comes every `frame_samples`."""
        return self.blocks(as_images(transformed)).squeeze(2).float()

    def encode(self, transformed: Tensor) -> Tensor:
        frames = self.frames(transformed).transpose(1, 2)
        return torch.cat([frames.mean(1), frames.amax(1)], 1) if self.settings.peaks else frames.mean(1)


class StridedSettings(EncoderSettings):
    name: str = "strided"
    filters: list[PositiveInt] = Field([32, 64, 96, 128], min_length=1)
    """Each layer halves the length."""
    peaks: bool = True
    """Pool each feature by its maximum over time as well as by its mean."""
    movement: bool = True
    """Add each sensor's movement on its axes, along gravity and across it. For `window.normalise: false`."""

    def create(self, shape: WindowShape) -> Encoder:
        return StridedEncoder(shape.channels, self)
