"""Liao's networks (tables 13 and 14): pooled convolutions, alone or under an LSTM."""

from typing import Literal

import torch
from pydantic import PositiveInt
from torch import Tensor, nn

from weeklong.errors import InputError
from weeklong.networks.base import Encoder, WindowShape
from weeklong.networks.conv import ConvLayers
from weeklong.networks.layers import Dropout

PADDING = 2


class PooledConv(Encoder):
    def __init__(self, shape: WindowShape, settings: ConvLayers) -> None:
        super().__init__()
        self.blocks, self.dropout = nn.Sequential(), Dropout(settings.dropout)
        self.features, self.length = shape.channels, shape.samples
        for filters, kernel in zip(settings.filters, settings.kernels, strict=True):
            convolution = nn.Conv1d(self.features, filters, kernel, padding=PADDING)
            self.blocks.append(nn.Sequential(convolution, nn.ReLU(), nn.MaxPool1d(2)))
            self.features, self.length = filters, (self.length + 2 * PADDING - kernel + 1) // 2
            if self.length < 1:
                raise InputError(f"window.samples is {shape.samples}, too short for encoder.kernels.")

    def layers(self) -> list[nn.Module]:
        return list(self.blocks)

    def encode(self, transformed: Tensor) -> Tensor:
        return self.dropout(self.blocks(transformed)).amax(-1)


class TemporalAttention(nn.Module):
    """Weighs the LSTM's states by their likeness to its last one."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.score, self.output = nn.Linear(width, width, bias=False), nn.Linear(2 * width, width, bias=False)

    def forward(self, states: Tensor) -> Tensor:
        last = states[:, -1]
        weights = (self.score(states) @ last[..., None]).softmax(dim=1)
        return self.output(torch.cat([(weights * states).sum(1), last], dim=1)).tanh()


class CnnLstm(PooledConv):
    def __init__(self, shape: WindowShape, settings: "CnnLstmSettings") -> None:
        super().__init__(shape, settings)
        self.over_time = settings.lstm_over == "time"
        steps, inputs = (self.length, self.features) if self.over_time else (self.features, self.length)
        self.lstm = nn.LSTM(inputs, settings.hidden, batch_first=True)
        self.summary = TemporalAttention(settings.hidden) if settings.attention else nn.Flatten()
        self.features = settings.hidden * (1 if settings.attention else steps)

    def layers(self) -> list[nn.Module]:
        return [*self.blocks, nn.ModuleList([self.lstm, self.summary])]

    def encode(self, transformed: Tensor) -> Tensor:
        maps = self.dropout(self.blocks(transformed))
        states, _ = self.lstm(maps.transpose(1, 2) if self.over_time else maps)
        return self.summary(states.tanh())


class PooledConvSettings(ConvLayers):
    name: str = "pooled-conv"
    filters: list[PositiveInt] = [64, 128, 256]
    kernels: list[PositiveInt] = [6, 3, 3]

    def create(self, shape: WindowShape) -> Encoder:
        return PooledConv(shape, self)


class CnnLstmSettings(ConvLayers):
    name: str = "cnn-lstm"
    filters: list[PositiveInt] = [64, 128]
    kernels: list[PositiveInt] = [6, 3]
    hidden: PositiveInt = 128
    attention: bool = False
    lstm_over: Literal["filters", "time"] = "filters"
    """By the sizes in table 13, the paper's LSTM steps through the filters, not through time."""

    def create(self, shape: WindowShape) -> Encoder:
        return CnnLstm(shape, self)
