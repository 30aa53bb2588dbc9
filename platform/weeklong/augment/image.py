"""Augmentations of scalograms as images, (batch, channel, scale, time) from 0 to 1, three channels a sensor."""

import math
from typing import ClassVar

import torch
from pydantic import Field
from torch import Generator, Tensor
from torch.nn import functional

from weeklong.augment.base import Augmentation, uniform
from weeklong.augment.rotation import rotation_matrices
from weeklong.features.precision import full_precision


class ImageAugmentation(Augmentation):
    for_images: ClassVar[bool] = True


def _grey(colours: Tensor) -> Tensor:
    red, green, blue = colours.split(1, dim=2)
    return 0.299 * red + 0.587 * green + 0.114 * blue


class ColourDistortion(ImageAugmentation):
    """Jitter brightness, contrast, saturation and hue; sometimes drop the colour (Taghanaki et al., III-B)."""

    name: str = "colour-distortion"
    brightness: float = Field(0.9, ge=0, le=1)
    contrast: float = Field(0.9, ge=0, le=1)
    saturation: float = Field(0.9, ge=0, le=1)
    hue: float = Field(0.3, ge=0, le=0.5)
    """In whole turns about the grey axis."""
    jitter_share: float = Field(0.8, ge=0, le=1)
    grey_share: float = Field(0.2, ge=0, le=1)

    def __call__(self, windows: Tensor, generator: Generator) -> Tensor:
        batch = len(windows)
        colours = windows.flatten(2).unflatten(1, (-1, 3))
        jittered, greyed = uniform(windows, generator, 2, batch, 1, 1, 1)
        draws = (2 * uniform(windows, generator, 4, batch, 1, 1, 1) - 1) * (jittered < self.jitter_share)
        colours = (colours + self.brightness * draws[0]).clamp(0, 1)
        colours = torch.lerp(colours.mean(-1, keepdim=True), colours, 1 + self.contrast * draws[1]).clamp(
            0, 1
        )
        colours = torch.lerp(_grey(colours), colours, 1 + self.saturation * draws[2]).clamp(0, 1)
        grey_axis = torch.full((batch, 1, 3), 3**-0.5, device=windows.device)
        with full_precision(windows):
            turn = rotation_matrices(grey_axis, 2 * math.pi * self.hue * draws[3].view(batch, 1))
            colours = (turn @ colours).clamp(0, 1)
        return torch.where(greyed < self.grey_share, _grey(colours), colours).reshape(windows.shape)


class CropResize(ImageAugmentation):
    """Crop a random rectangle and stretch it back to full size."""

    name: str = "crop-resize"
    min_side: float = Field(0.5, gt=0, le=1)

    def __call__(self, windows: Tensor, generator: Generator) -> Tensor:
        sides = self.min_side + (1 - self.min_side) * uniform(windows, generator, len(windows), 2)
        centres = (1 - sides) * (2 * uniform(windows, generator, len(windows), 2) - 1)
        with full_precision(windows):
            mapping = torch.cat([torch.diag_embed(sides), centres[..., None]], dim=2)
            grid = functional.affine_grid(mapping, list(windows.shape), align_corners=True)
            return functional.grid_sample(windows, grid, padding_mode="border", align_corners=True)


class Flip(ImageAugmentation):
    """Mirror some of the images in time."""

    name: str = "flip"
    share: float = Field(0.5, ge=0, le=1)

    def __call__(self, windows: Tensor, generator: Generator) -> Tensor:
        return torch.where(
            uniform(windows, generator, len(windows), 1, 1, 1) < self.share, windows.flip(-1), windows
        )
