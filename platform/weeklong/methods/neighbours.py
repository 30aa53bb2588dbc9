"""weeklong's own method: contrast between neighbours in time within one subject, and a guess at the spectrum."""

from functools import lru_cache

import numpy as np
import torch
from pydantic import Field, PositiveFloat, PositiveInt
from torch import Generator, Tensor, nn
from torch.nn import functional

from weeklong.augment.base import Chain, apply_chain
from weeklong.features.movement import split_movement
from weeklong.features.precision import full_precision
from weeklong.methods.base import MethodSettings, embedding_spread
from weeklong.networks.base import Encoder
from weeklong.networks.layers import mlp
from weeklong.shards.pairing import Pairing
from weeklong.training.objective import Batch, Objective

BANDS = 8
HIGHEST_BAND_SHARE = 0.6
"""Of the Nyquist frequency."""
NOISE_FLOOR = 0.05
SUMMARY_VALUES = 5 * BANDS + 9
"""For each sensor."""


def grouped_nt_xent(projections: Tensor, groups: int, temperature: float) -> Tensor:
    """NT-Xent in which a view's only negatives are those of its own group.

    `projections` is (2 * batch, features): windows, then their partners. With a subject in each group,
    telling people apart earns nothing.
    """
    units = functional.normalize(projections.float(), dim=1).unflatten(0, (2, -1))
    losses = []
    for group in units.tensor_split(groups, dim=1):
        views = group.flatten(0, 1)
        own = torch.arange(len(views), device=views.device)
        with full_precision(views):
            logits = (views @ views.T / temperature).scatter(1, own[:, None], -torch.inf)
        losses.append(functional.cross_entropy(logits, own.roll(len(views) // 2), reduction="none"))
    return torch.cat(losses).mean()


@lru_cache(maxsize=8)
def _band_tables(samples: int, device: torch.device) -> tuple[Tensor, Tensor]:
    """A Hann-weighted Fourier basis (time, 2 * bin) that is blind to the mean, and each column's band."""
    edges = np.geomspace(1, max((samples // 2 + 1) * HIGHEST_BAND_SHARE, 2), BANDS + 1).round()
    bins, time = np.arange(1, edges[-1]), np.arange(samples)[:, None] / samples
    waves = np.sin(np.pi * time) ** 2 * np.exp(2j * np.pi * time * bins)
    bands = (edges[:-1] <= bins[:, None]) & (bins[:, None] < edges[1:])
    basis, bands = np.hstack([waves.real, waves.imag]), np.vstack([bands, bands])
    basis -= basis.mean(0)
    return torch.tensor(basis, dtype=torch.float32, device=device), torch.tensor(bands, device=device).float()


def summarise(windows: Tensor) -> Tensor:
    """For each sensor: log amplitudes of its five kinds of movement in bands; its posture; and its drift."""
    gravity, movement = split_movement(windows)
    basis, bands = _band_tables(windows.shape[2], windows.device)
    with full_precision(windows):
        amplitudes = ((movement @ basis).square() @ bands).sqrt()
    earlier, later = (half.mean(2) for half in windows.tensor_split(2, dim=2))
    posture = [gravity.flatten(1)] * 2  # twice, or the bands would drown it
    return torch.cat([(amplitudes + NOISE_FLOOR).log().flatten(1), *posture, later - earlier], 1)


class Neighbours(Objective):
    replayable = True

    def __init__(self, encoder: Encoder, channels: int, settings: "NeighboursSettings") -> None:
        super().__init__()
        self.encoder, self.settings = encoder, settings
        self.projector = mlp([encoder.features, *settings.projection], batch_norm=True)
        if settings.spectrum_weight:
            values = channels // 3 * SUMMARY_VALUES
            self.guesser = mlp([encoder.features, settings.projection[0], values])
            self.scaler = nn.BatchNorm1d(values, affine=False)

    def forward(self, batch: Batch, generator: Generator) -> dict[str, Tensor]:
        settings, pairs = self.settings, batch["windows"]
        views = apply_chain(settings.views, torch.cat(pairs.chunk(2, dim=2)), generator)
        embeddings = self.encoder(views)
        projections = self.projector(embeddings)
        # Groups of one mix subjects freely, and then the whole batch gives negatives.
        groups = settings.pairs.groups(len(pairs)) if settings.pairs.group_windows > 1 else 1
        loss = grouped_nt_xent(projections, groups, settings.temperature)
        if settings.spectrum_weight:
            error = functional.mse_loss(self.guesser(embeddings).float(), self.scaler(summarise(views)))
            loss = loss + settings.spectrum_weight * error
        return {"loss": loss, "spread": embedding_spread(projections)}


class NeighboursSettings(MethodSettings):
    name: str = "neighbours"
    pairs: Pairing = Pairing()
    views: Chain = ("pace", "vigour", {"name": "rotation", "max_degrees": 30})  # type: ignore[assignment]
    projection: list[PositiveInt] = Field([128, 64], min_length=1)
    temperature: PositiveFloat = 0.3
    spectrum_weight: float = Field(1.0, ge=0)
    """Of the error in guessing each view's spectrum and posture from its embedding."""

    @property
    def pairing(self) -> Pairing:
        return self.pairs

    def build(self, encoder: Encoder) -> Objective:
        return Neighbours(encoder, encoder.shape.channels, self)
