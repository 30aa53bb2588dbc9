"""The scalogram encoder of Taghanaki et al. (section III-B)."""

import numpy as np
import torch
from pydantic import Field, PositiveInt
from torch import Tensor
from torch.nn import functional

from weeklong.errors import InputError
from weeklong.features.precision import full_precision
from weeklong.features.scalogram import wavelet_transform
from weeklong.networks.base import Encoder, WindowShape
from weeklong.networks.conv import ConvEncoder, ConvLayers

MAX_MATRIX_VALUES = 2**27


class ScalogramEncoder(ConvEncoder):
    typical: Tensor
    columns: Tensor

    def __init__(self, shape: WindowShape, settings: "ScalogramSettings") -> None:
        super().__init__(
            shape.channels, settings.filters, [(size, size) for size in settings.kernels], settings.dropout
        )
        self.scales = settings.scales
        self.register_buffer("typical", torch.ones(()))
        # Averages time into the image's columns; as a product, that is many times faster than pooling.
        self.register_buffer(
            "columns",
            functional.adaptive_avg_pool1d(torch.eye(shape.samples), settings.size),
            persistent=False,
        )

    def _magnitudes(self, windows: Tensor) -> Tensor:
        with full_precision(windows):
            return wavelet_transform(windows, self.scales).abs_() @ self.columns

    def calibrate(self, windows: Tensor) -> None:
        self.typical = self._magnitudes(windows).mean().clamp_min(1e-6)

    def transform(self, windows: Tensor) -> Tensor:
        """Square images with an axis to a colour, squeezed into 0 to 1 so that the mean magnitude is 0.5.

        Images pass as they are, so that a method can augment them first.
        """
        if windows.dim() == 4:
            return windows
        magnitudes = self._magnitudes(windows)
        return magnitudes / (magnitudes + self.typical)


class ScalogramSettings(ConvLayers):
    name: str = "scalogram"
    kernels: list[PositiveInt] = [8, 4, 4]
    dropout: float = Field(0.0, ge=0, lt=1)
    max_scale: int = Field(128, ge=2, le=1024)
    size: int = Field(128, ge=2, le=1024)
    """The image's side. Below `max_scale`, scales are spaced geometrically, to keep the high frequencies."""

    @property
    def scales(self) -> tuple[float, ...]:
        spacing = np.linspace if self.size >= self.max_scale else np.geomspace
        return tuple(spacing(1, self.max_scale, self.size).tolist())

    def create(self, shape: WindowShape) -> Encoder:
        self.unpadded_length(self.size, "encoder.size")
        if shape.samples**2 * self.size > MAX_MATRIX_VALUES:
            raise InputError(
                f"A scalogram of {shape.samples} samples is too large. Lower window.samples or encoder.size."
            )
        return ScalogramEncoder(shape, self)
