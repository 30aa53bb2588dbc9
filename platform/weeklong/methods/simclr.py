"""SimCLR (Chen et al. 2020) as the thesis applies it (Riibe 2023, 3.2.2)."""

import torch
from pydantic import Field, PositiveFloat, PositiveInt
from torch import Generator, Tensor
from torch.nn import functional

from weeklong.features.precision import full_precision
from weeklong.methods.base import TwoViewSettings, embedding_spread
from weeklong.methods.gather import gather
from weeklong.networks.base import Encoder
from weeklong.networks.layers import mlp
from weeklong.training.objective import Batch, Objective


def similarities(projections: Tensor, temperature: float) -> tuple[Tensor, Tensor]:
    """Logits of this worker's views against all workers' views, and the column of each positive.

    `projections` is (2 * batch, features): first views, then second views. A view's own column is -inf.
    """
    units = functional.normalize(projections.float(), dim=1)
    everyone, first = gather(units)
    with full_precision(units):
        logits = units @ (everyone.T / temperature)
    own = first + torch.arange(len(units), device=units.device)
    logits.scatter_(1, own[:, None], -torch.inf)
    return logits, own.roll(len(units) // 2)


def nt_xent(projections: Tensor, temperature: float) -> Tensor:
    """The normalised temperature-scaled cross entropy, averaged over this worker's views."""
    logits, positives = similarities(projections, temperature)
    return functional.cross_entropy(logits, positives)


class SimCLR(Objective):
    replayable = True

    def __init__(self, encoder: Encoder, settings: "SimCLRSettings") -> None:
        super().__init__()
        self.encoder, self.settings = encoder, settings
        self.projector = mlp([encoder.features, *settings.projection])

    def contrast(self, embeddings: Tensor, projections: Tensor) -> Tensor:
        return nt_xent(projections, self.settings.temperature)

    def forward(self, batch: Batch, generator: Generator) -> dict[str, Tensor]:
        embeddings = self.encoder(self.settings.views(self.encoder, batch["windows"], generator))
        projections = self.projector(embeddings)
        return {"loss": self.contrast(embeddings, projections), "spread": embedding_spread(projections)}


class SimCLRSettings(TwoViewSettings):
    name: str = "simclr"
    projection: list[PositiveInt] = Field([128, 50], min_length=1)
    temperature: PositiveFloat = 0.1

    def build(self, encoder: Encoder) -> Objective:
        return SimCLR(encoder, self)
