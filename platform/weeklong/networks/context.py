"""A cheap look at the tens of seconds around a window: how posture and effort change."""

import math

import torch
from torch import Tensor, nn

from weeklong.networks.layers import Dropout, as_images
from weeklong.networks.strided import strided_block

BLOCK_SAMPLES = 16
WIDTH = 48
HALVINGS = 3
NOISE_G = 0.01
TYPICAL_LOG_SD, LOG_SD_SPREAD = -3.0, 1.5


class ContextNetwork(nn.Module):
    """Maps a window with its margins (batch, channel, time) to (batch, features)."""

    features = 64

    def __init__(self, channels: int, window_samples: int, margin_samples: int) -> None:
        super().__init__()
        self.middle = slice(margin_samples, margin_samples + window_samples)
        self.blocks = (window_samples + 2 * margin_samples) // BLOCK_SAMPLES
        self.layers = nn.Sequential(
            strided_block(3 * channels, WIDTH, 5, stride=1),
            *(strided_block(WIDTH, WIDTH, 5) for _ in range(HALVINGS)),
            nn.Flatten(),  # not pooled: what came before differs from what comes after
            Dropout(0.2),
            nn.Linear(WIDTH * math.ceil(self.blocks / 2**HALVINGS), self.features),
            nn.ReLU(),
        )

    def forward(self, windows: Tensor) -> Tensor:
        blocks = windows[..., : self.blocks * BLOCK_SAMPLES].unflatten(2, (self.blocks, BLOCK_SAMPLES))
        posture = blocks.mean(3)
        log_sd = ((blocks - posture[..., None]).square().mean(3) + NOISE_G**2).log() / 2
        change = posture - windows[..., self.middle].mean(2, keepdim=True)
        effort = (log_sd - TYPICAL_LOG_SD) / LOG_SD_SPREAD
        return self.layers(as_images(torch.cat([posture, change, effort], 1))).float()
