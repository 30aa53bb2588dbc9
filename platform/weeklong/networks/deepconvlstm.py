"""DeepConvLSTM (Ordóñez and Roggen 2016), on the signal or on its spectrogram, as SelfPAB's baselines."""

from itertools import pairwise

import torch
from pydantic import Field, PositiveInt
from torch import Tensor, nn

from weeklong.networks.base import Encoder, EncoderSettings, FrameEncoder, WindowShape
from weeklong.networks.layers import Dropout
from weeklong.networks.spectrogram import SpectrogramEncoder, SpectrogramSettings


class DeepConvLSTM(FrameEncoder):
    """Convolutions along time, padded so that each frame keeps an output, then LSTM layers.

    As in the original, each signal channel is filtered on its own. A spectrogram's values are mixed
    by the first convolution instead, since 156 of them would give the LSTM some 10,000 inputs.
    """

    def __init__(self, shape: WindowShape, settings: "DeepConvLSTMSettings") -> None:
        super().__init__()
        self.spectrogram: SpectrogramEncoder | None = None
        inputs, rows = 1, shape.channels
        if settings.spectrogram:
            settings.spectrogram.require_a_frame(shape)
            self.spectrogram = SpectrogramEncoder(shape.channels, settings.spectrogram)
            self.frame_samples, self.hop_samples = (
                self.spectrogram.frame_samples,
                self.spectrogram.hop_samples,
            )
            inputs, rows = self.spectrogram.features, 1
        self.convolutions = nn.Sequential(
            *(
                nn.Sequential(nn.Conv2d(before, after, (1, settings.kernel), padding="same"), nn.ReLU())
                for before, after in pairwise([inputs, *settings.filters])
            )
        )
        self.dropout = Dropout(settings.dropout)
        widths = pairwise([rows * settings.filters[-1], *settings.hidden])
        self.lstms = nn.ModuleList(nn.LSTM(before, after, batch_first=True) for before, after in widths)
        self.features = settings.hidden[-1]

    def layers(self) -> list[nn.Module]:
        return [*self.convolutions, *self.lstms]

    def calibrate(self, windows: Tensor) -> None:
        if self.spectrogram:
            self.spectrogram.calibrate(windows)

    def transform(self, windows: Tensor) -> Tensor:
        """(batch, filter input, row, frame)"""
        if self.spectrogram:
            return self.spectrogram.transform(windows).transpose(1, 2).unsqueeze(2)
        return windows.unsqueeze(1)

    def sequences(self, transformed: Tensor, valid: Tensor) -> list[Tensor]:
        maps = self.convolutions(transformed.contiguous(memory_format=torch.channels_last))
        frames = maps.flatten(1, 2).transpose(1, 2)
        for lstm in self.lstms:
            frames, _ = lstm(self.dropout(frames))
        return [frames]


class DeepConvLSTMSettings(EncoderSettings):
    name: str = "deepconvlstm"
    spectrogram: SpectrogramSettings | None = None
    filters: list[PositiveInt] = Field([64, 64, 64, 64], min_length=1)
    kernel: PositiveInt = 5
    hidden: list[PositiveInt] = Field([128, 128], min_length=1)
    dropout: float = Field(0.5, ge=0, lt=1)

    def create(self, shape: WindowShape) -> Encoder:
        return DeepConvLSTM(shape, self)
