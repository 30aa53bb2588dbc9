"""Several encoders side by side on the same window."""

from itertools import zip_longest

import torch
from pydantic import Field, SerializeAsAny
from torch import Tensor, nn

from weeklong.networks.base import Encoder, EncoderSettings, WindowShape


class Streams(Encoder):
    def __init__(self, streams: list[Encoder]) -> None:
        super().__init__()
        self.streams, self.encoders = streams, nn.ModuleList(streams)
        self.features = sum(stream.features for stream in streams)

    def layers(self) -> list[nn.Module]:
        """Counted from the output, so that thawing one layer thaws the last of each stream."""
        depths = list(zip_longest(*(reversed(stream.layers()) for stream in self.streams)))
        return [nn.ModuleList(layer for layer in depth if layer is not None) for depth in depths[::-1]]

    def calibrate(self, windows: Tensor) -> None:
        for stream in self.streams:
            stream.calibrate(windows)

    def encode(self, transformed: Tensor) -> Tensor:
        return torch.cat([stream(transformed) for stream in self.streams], dim=1)


class StreamsSettings(EncoderSettings):
    name: str = "streams"
    streams: list[SerializeAsAny[EncoderSettings]] = Field(min_length=2)

    def create(self, shape: WindowShape) -> Encoder:
        return Streams([stream.build(shape) for stream in self.streams])
