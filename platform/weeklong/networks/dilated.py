"""A convolutional encoder that runs along a stretch of any length, and gives a vector for each second."""

from typing import ClassVar

import torch
from pydantic import Field, NonNegativeInt, PositiveInt
from torch import Tensor, nn
from torch.nn import functional

from weeklong.features.movement import running_mean
from weeklong.networks.base import EncoderSettings, FrameEncoder, WindowShape, split_padding
from weeklong.networks.dilated_numpy import FRAME_SAMPLES, QUIET_G, STILLEST, STRIDE, reach_frames
from weeklong.networks.layers import as_images


def _layer(inputs: int, outputs: int, kernel: int, stride: int = 1, dilation: int = 1) -> nn.Sequential:
    """For images one pixel high. Each output is centred on the inputs that it stands for."""
    padding = (dilation * (kernel - 1) + 1 - stride) // 2
    convolution = nn.Conv2d(
        inputs, outputs, (1, kernel), (1, stride), (0, padding), (1, dilation), bias=False
    )
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


def in_whole_frames(windows: Tensor) -> tuple[Tensor, Tensor]:
    """Do as `split_padding` does for frames of FRAME_SAMPLES. A last frame that is not whole is padded too."""
    if rest := -windows.shape[-1] % FRAME_SAMPLES:
        windows = functional.pad(windows, (0, rest), value=torch.nan)
    return split_padding(windows, FRAME_SAMPLES, FRAME_SAMPLES)


class DilatedEncoder(FrameEncoder):
    """Layers at five steps a frame see the shape of a movement; dilated ones at one a frame see its context."""

    frame_samples = hop_samples = FRAME_SAMPLES

    def __init__(self, channels: int, settings: "DilatedSettings") -> None:
        super().__init__()
        fine, self.features = settings.fine_filters, settings.filters
        self._channels, inputs = channels, channels // 3 * 7
        self.stem = _layer(inputs, fine, 2 * STRIDE - 1, STRIDE)
        self.fine = nn.ModuleList(_layer(fine, fine, STRIDE) for _ in range(settings.fine_layers))
        self.merge = _layer(2 * fine + inputs, self.features, 1)
        self.coarse = nn.ModuleList(
            _layer(self.features, self.features, 3, dilation=dilation) for dilation in settings.dilations
        )
        self.reach_samples = FRAME_SAMPLES * reach_frames(settings.fine_layers, settings.dilations)

    def layers(self) -> list[nn.Module]:
        return [self.stem, *self.fine, self.merge, *self.coarse]

    def split_padding(self, windows: Tensor) -> tuple[Tensor, Tensor]:
        return in_whole_frames(windows)

    def transform(self, windows: Tensor) -> Tensor:
        """Each sensor's axes as they are, and the compressed movement of those and of their magnitude."""
        x, y, z = windows.unflatten(1, (-1, 3)).unbind(2)
        signals = torch.cat([windows, (x * x + y * y + z * z).sqrt()], 1)
        movement = signals - running_mean(signals, FRAME_SAMPLES)
        return torch.cat([windows, movement * torch.rsqrt(movement.abs() + QUIET_G)], 1)

    def sequences(self, transformed: Tensor, valid: Tensor | None) -> list[Tensor]:
        """Padding is zero in every layer, so a padded stretch gets what it would get alone."""

        def mask(like: Tensor, steps_a_frame: int) -> Tensor | None:
            """Of the values' own type, or each product would convert it anew."""
            if valid is None:
                return None
            return valid.to(like.dtype)[..., None].expand(-1, -1, steps_a_frame).flatten(1)[:, None, None]

        def masked(values: Tensor, mask: Tensor | None) -> Tensor:
            return values if mask is None else values * mask

        values = self.stem(as_images(masked(transformed.unsqueeze(2), mask(transformed, FRAME_SAMPLES))))
        fine, coarse = mask(values, STRIDE), mask(values, 1)
        values = masked(values, fine)
        for layer in self.fine:
            values = masked(values + layer(values), fine)
        pooled = [pool(values, (1, STRIDE)) for pool in (functional.avg_pool2d, functional.max_pool2d)]
        # Lying differs from sitting, to a thigh, by little but a stillness that convolutions do not resolve.
        signal, movement = transformed.unflatten(2, (-1, FRAME_SAMPLES)).tensor_split([self._channels], 1)
        stillness = (movement.square().mean(3) + STILLEST).log() / 2 + 2
        summary = as_images(torch.cat([2 * signal.mean(3), stillness], 1).to(values.dtype))
        values = masked(self.merge(torch.cat([*pooled, summary], 1)), coarse)
        for layer in self.coarse:
            values = masked(values + layer(values), coarse)
        return [values.squeeze(2).transpose(1, 2)]


class DilatedSettings(EncoderSettings):
    name: str = "dilated"
    takes_any_length: ClassVar[bool] = True
    fine_filters: PositiveInt = 40
    fine_layers: NonNegativeInt = 2
    filters: PositiveInt = 64
    dilations: list[PositiveInt] = Field([1, 2, 4, 8], max_length=12)
    """One layer each. Their sum is about how many frames the encoder sees to each side."""

    def create(self, shape: WindowShape) -> DilatedEncoder:
        return DilatedEncoder(shape.channels, self)
