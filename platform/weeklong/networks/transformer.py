"""SelfPAB's transformer over spectrogram frames (Logacjov et al., section 3.1)."""

from typing import Self

import torch
from pydantic import Field, PositiveInt, model_validator
from torch import Tensor, nn
from torch.nn import functional

from weeklong.networks.base import Encoder, WindowShape
from weeklong.networks.layers import Dropout
from weeklong.networks.spectrogram import SpectrogramEncoder, SpectrogramSettings


def sinusoidal_positions(frames: int, width: int, device: torch.device) -> Tensor:
    """(frame, width): sines in the even columns and cosines in the odd (Vaswani et al. 2017)."""
    rates = 10_000 ** (-torch.arange(0, width, 2, device=device) / width)
    angles = torch.arange(frames, device=device)[:, None] * rates
    return torch.stack([angles.sin(), angles.cos()], dim=-1).flatten(1)[:, :width]


def attend(parts: Tensor, valid: Tensor, dropout: Dropout) -> Tensor:
    """Scaled dot-product attention of the queries, keys and values in `parts`, (3, batch, head, frame, width)."""
    queries, keys, values = parts.unbind()
    if parts.device.type != "cpu" or parts.dtype != torch.bfloat16:
        rate = dropout.p if dropout.training else 0.0
        return functional.scaled_dot_product_attention(queries, keys, values, valid[:, None, None], rate)
    # On a CPU in bfloat16, PyTorch's fused kernel takes over three times as long as its parts.
    logits = (queries * queries.shape[-1] ** -0.5) @ keys.mT
    if not valid.all():
        logits = logits.masked_fill(~valid[:, None, None], -torch.inf)
    return dropout(logits.softmax(-1)) @ values


class Layer(nn.Module):
    """A post-norm layer that equals `nn.TransformerEncoderLayer`, with the faster dropout."""

    def __init__(self, settings: "TransformerSettings") -> None:
        super().__init__()
        width = settings.width
        self.heads, self.attention_dropout = settings.heads, Dropout(settings.attention_dropout)
        self.queries_keys_values, self.mixed = nn.Linear(width, 3 * width), nn.Linear(width, width)
        self.feed_forward = nn.Sequential(
            nn.Linear(width, settings.feed_forward),
            nn.ReLU(),
            Dropout(settings.dropout),
            nn.Linear(settings.feed_forward, width),
        )
        self.first_norm, self.second_norm = nn.LayerNorm(width), nn.LayerNorm(width)
        self.dropout = Dropout(settings.dropout)

    def forward(self, frames: Tensor, valid: Tensor) -> Tensor:
        parts = self.queries_keys_values(frames).unflatten(-1, (3, self.heads, -1)).permute(2, 0, 3, 1, 4)
        attended = attend(parts, valid, self.attention_dropout)
        frames = self.first_norm(frames + self.dropout(self.mixed(attended.transpose(1, 2).flatten(2))))
        return self.second_norm(frames + self.dropout(self.feed_forward(frames)))


class Transformer(SpectrogramEncoder):
    """With `per_sensor`, each sensor passes through on its own, and their outputs are joined."""

    def __init__(self, channels: int, settings: "TransformerSettings") -> None:
        super().__init__(3 if settings.per_sensor else channels, settings)
        self.width, self.outputs = settings.width, settings.layers
        self.features = settings.width * channels // self.channels
        self.projection = nn.Linear(self.frame_values, settings.width)
        self.stack = nn.ModuleList(Layer(settings) for _ in range(settings.layers))

    def layers(self) -> list[nn.Module]:
        return [self.projection, *self.stack]

    def sequences(self, transformed: Tensor, valid: Tensor) -> list[Tensor]:
        batch, count, _ = transformed.shape
        groups = transformed.unflatten(2, (-1, self.frame_values)).transpose(1, 2)
        valid = valid.repeat_interleave(groups.shape[1], dim=0)
        frames = self.projection(groups.flatten(0, 1)) + sinusoidal_positions(
            count, self.width, groups.device
        )
        outputs = []
        for layer in self.stack:
            frames = layer(frames, valid)
            outputs.append(frames.unflatten(0, (batch, -1)).transpose(1, 2).flatten(2))
        return outputs


class TransformerSettings(SpectrogramSettings):
    name: str = "transformer"
    width: PositiveInt = 1500
    layers: PositiveInt = 4
    heads: PositiveInt = 6
    feed_forward: PositiveInt = 2048
    dropout: float = Field(0.1, ge=0, lt=1)
    attention_dropout: float = Field(0.1, ge=0, lt=1)
    per_sensor: bool = False

    @model_validator(mode="after")
    def _heads_share_the_width(self) -> Self:
        if self.width % self.heads:
            raise ValueError("width must be a multiple of heads")
        return self

    @property
    def fits_any_sensors(self) -> bool:
        return self.per_sensor

    def create(self, shape: WindowShape) -> Encoder:
        self.require_a_frame(shape)
        return Transformer(shape.channels, self)
