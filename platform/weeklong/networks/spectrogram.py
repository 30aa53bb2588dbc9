"""Stacked spectrograms as frames: alone, and as the input of other encoders."""

import torch
from pydantic import Field, PositiveInt
from torch import Tensor

from weeklong.errors import InputError
from weeklong.features.spectrogram import spectrogram
from weeklong.networks.base import Encoder, EncoderSettings, FrameEncoder, WindowShape


class SpectrogramEncoder(FrameEncoder):
    """Z-scores each frequency of each channel. With no subclass's layers, the frames are its output."""

    mean: Tensor
    std: Tensor

    def __init__(self, channels: int, settings: "SpectrogramSettings") -> None:
        """Windows may hold several groups of `channels`, which then share their statistics."""
        super().__init__()
        self.frame_samples, self.hop_samples = settings.frame_samples, settings.hop_samples
        self.channels, self.bins = channels, settings.frame_samples // 2 + 1
        self.features = self.frame_values = channels * self.bins
        self.register_buffer("mean", torch.zeros(self.frame_values))
        self.register_buffer("std", torch.ones(self.frame_values))

    def _stacked(self, windows: Tensor) -> Tensor:
        magnitudes = spectrogram(windows, self.frame_samples, self.hop_samples)
        return magnitudes.permute(0, 3, 1, 2).flatten(2).unflatten(2, (-1, self.frame_values))

    def calibrate(self, windows: Tensor) -> None:
        held, valid = self.split_padding(windows)
        frames = self._stacked(held)[valid].flatten(0, 1)
        self.mean, self.std = frames.mean(0), frames.std(0, correction=0).clamp_min(1e-4)

    def transform(self, windows: Tensor) -> Tensor:
        """(batch, frame, channel * frequency)"""
        return ((self._stacked(windows) - self.mean) / self.std).flatten(2)

    def sequences(self, transformed: Tensor, valid: Tensor) -> list[Tensor]:
        return [transformed]


class SpectrogramSettings(EncoderSettings):
    name: str = "spectrogram"
    frame_samples: int = Field(50, ge=2)
    hop_samples: PositiveInt = 25

    def require_a_frame(self, shape: WindowShape) -> None:
        if shape.samples < self.frame_samples:
            raise InputError(f"window.samples is {shape.samples}, less than encoder.frame_samples.")

    def create(self, shape: WindowShape) -> Encoder:
        self.require_a_frame(shape)
        return SpectrogramEncoder(shape.channels, self)
