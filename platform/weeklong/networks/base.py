"""What every encoder is."""

from dataclasses import dataclass
from typing import ClassVar

import torch
from torch import Tensor, nn

from weeklong.settings import Choice


@dataclass(frozen=True)
class WindowShape:
    channels: int
    samples: int
    rate_hz: float


class Encoder(nn.Module):
    """Maps windows (batch, channel, time) to embeddings (batch, features)."""

    features: int
    shape: WindowShape
    """What it was built for."""
    compiled_method: ClassVar[str] = "encode"
    """The one that holds its trained layers."""

    def transform(self, windows: Tensor) -> Tensor:
        """The fixed first stage, such as a scalogram."""
        return windows

    def encode(self, transformed: Tensor) -> Tensor:
        raise NotImplementedError

    def forward(self, windows: Tensor) -> Tensor:
        return self.encode(self.transform(windows))

    def layers(self) -> list[nn.Module]:
        """The trainable layers from input to output: the units in which an encoder is thawed."""
        return [self]

    def calibrate(self, windows: Tensor) -> None:
        """Take any fixed statistics from a sample of the training windows, before training."""


def split_padding(windows: Tensor, frame_samples: int, hop_samples: int) -> tuple[Tensor, Tensor]:
    """Return the windows with their last sample held through the padding, and which frames start before it."""
    lengths = windows[:, :1].isfinite().sum(-1, keepdim=True)
    time = torch.arange(windows.shape[-1], device=windows.device)
    held = torch.where(
        time < lengths, windows, windows.gather(2, (lengths - 1).expand(-1, windows.shape[1], 1))
    )
    return held, time[: windows.shape[-1] - frame_samples + 1 : hop_samples] < lengths[:, 0]


class FrameEncoder(Encoder):
    """Gives a vector for each frame of a window. NaN at a window's end is padding, and is masked."""

    compiled_method = "sequences"
    frame_samples: int = 1
    hop_samples: int = 1
    outputs: int = 1
    """How many layers `sequences` gives."""
    reach_samples: int | None = None
    """How far to each side of a frame the signal has a part in its vector. None means that the whole window has."""

    def sequences(self, transformed: Tensor, valid: Tensor) -> list[Tensor]:
        """The output (batch, frame, features) of each layer. `valid` is (batch, frame)."""
        raise NotImplementedError

    def split_padding(self, windows: Tensor) -> tuple[Tensor, Tensor]:
        return split_padding(windows, self.frame_samples, self.hop_samples)

    def frames(self, windows: Tensor) -> list[Tensor]:
        held, valid = self.split_padding(windows)
        return self.sequences(self.transform(held), valid)

    def frame_of_each_sample(self, samples: int, device: torch.device) -> Tensor:
        """The frame whose centre is nearest."""
        first_border = (self.frame_samples - self.hop_samples) // 2
        nearest = (torch.arange(samples, device=device) - first_border) // self.hop_samples
        return nearest.clamp(0, (samples - self.frame_samples) // self.hop_samples)

    def forward(self, windows: Tensor) -> Tensor:
        """The mean of the last layer over the frames, so that any method and classifier can use it."""
        held, valid = self.split_padding(windows)
        last = self.sequences(self.transform(held), valid)[-1]
        return (last * valid[..., None]).sum(1) / valid.sum(1, keepdim=True)


class EncoderSettings(Choice):
    package: ClassVar[str] = "weeklong.networks"
    takes_any_length: ClassVar[bool] = False
    """Whether it can be pretrained on windows of another length than it was built for."""

    @property
    def fits_any_sensors(self) -> bool:
        """Whether the same weights serve any number of sensors."""
        return False

    def create(self, shape: WindowShape) -> Encoder:
        raise NotImplementedError

    def build(self, shape: WindowShape) -> Encoder:
        encoder = self.create(shape)
        encoder.shape = shape
        return encoder
