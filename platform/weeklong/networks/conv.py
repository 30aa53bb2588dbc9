"""The convolutional encoder of the thesis (Riibe 2023, table 4.1) and of SelfHAR (Tang et al. 2021)."""

from collections.abc import Sequence
from typing import Any, Literal, Self

from pydantic import Field, PositiveInt, model_validator
from torch import Tensor, nn

from weeklong.errors import InputError
from weeklong.networks.base import Encoder, EncoderSettings, WindowShape
from weeklong.networks.layers import Dropout, as_images
from weeklong.networks.peak import convolve_to_peaks


class ConvEncoder(Encoder):
    """Unpadded convolutions, each with ReLU and dropout, then a global max pool."""

    def __init__(
        self, channels: int, filters: Sequence[int], kernels: Sequence[tuple[int, int]], dropout: float
    ) -> None:
        super().__init__()
        self.blocks = nn.Sequential(
            *(
                nn.Sequential(nn.Conv2d(inputs, outputs, kernel), nn.ReLU(inplace=True), Dropout(dropout))
                for inputs, outputs, kernel in zip([channels, *filters], filters, kernels, strict=False)
            )
        )
        self.features = filters[-1]

    def layers(self) -> list[nn.Module]:
        return list(self.blocks)

    def encode(self, transformed: Tensor) -> Tensor:
        maps = as_images(transformed)
        last: Any = self.blocks[-1]
        for block in self.layers()[:-1]:
            maps = block(maps)
        return convolve_to_peaks(maps, convolution=last[0], dropout=last[2])


class FlatConvEncoder(ConvEncoder):
    """Keeps the whole last map, as the thesis's baseline CNN does."""

    def encode(self, transformed: Tensor) -> Tensor:
        return self.blocks(as_images(transformed)).flatten(1)


class ConvLayers(EncoderSettings):
    """The keys of any stack of convolutions."""

    filters: list[PositiveInt] = Field([32, 64, 96], min_length=1)
    kernels: list[PositiveInt] = [24, 16, 8]
    dropout: float = Field(0.1, ge=0, lt=1)

    @model_validator(mode="after")
    def _one_kernel_a_layer(self) -> Self:
        if len(self.filters) != len(self.kernels):
            raise ValueError("filters and kernels must have the same length")
        return self

    def unpadded_length(self, length: int, key: str) -> int:
        """What unpadded convolutions leave of an input whose size the recipe gives as `key`."""
        reach = sum(self.kernels) - len(self.kernels) + 1
        if length < reach:
            raise InputError(f"{key} is {length}, but encoder.kernels need {reach} or more.")
        return length - reach + 1


class ConvSettings(ConvLayers):
    name: str = "conv"
    pooling: Literal["max", "none"] = "max"

    def create(self, shape: WindowShape) -> Encoder:
        length = self.unpadded_length(shape.samples, "window.samples")
        kind = ConvEncoder if self.pooling == "max" else FlatConvEncoder
        encoder = kind(shape.channels, self.filters, [(1, size) for size in self.kernels], self.dropout)
        encoder.features *= 1 if self.pooling == "max" else length
        return encoder
