"""MoCo (He et al. 2020) with a projection head: negatives come from a queue of earlier keys."""

import torch
from pydantic import Field, PositiveFloat, PositiveInt
from torch import Generator, Tensor, nn
from torch.nn import functional

from weeklong.features.precision import full_precision
from weeklong.methods.base import TwoViewSettings, embedding_spread
from weeklong.methods.gather import gather
from weeklong.methods.momentum import follow, frozen_copy
from weeklong.networks.base import Encoder
from weeklong.networks.layers import mlp
from weeklong.training.objective import Batch, Objective


def info_nce(queries: Tensor, keys: Tensor, queue: Tensor, temperature: float) -> Tensor:
    """Each unit query against its own key and all of the queue."""
    with full_precision(queries):
        logits = torch.cat([(queries * keys).sum(1, keepdim=True), queries @ queue.T], dim=1) / temperature
    return -logits.log_softmax(1)[:, 0].mean()


class MoCo(Objective):
    queue: Tensor

    def __init__(self, encoder: Encoder, settings: "MoCoSettings") -> None:
        super().__init__()
        self.settings, self.encoder = settings, encoder
        self.projector = mlp([encoder.features, *settings.projection])
        self.target = frozen_copy(nn.Sequential(encoder, self.projector))
        self.register_buffer(
            "queue", functional.normalize(torch.randn(settings.queue, settings.projection[-1]))
        )

    def before_step(self, progress: float) -> None:
        follow(self.target, nn.Sequential(self.encoder, self.projector), self.settings.momentum)

    def forward(self, batch: Batch, generator: Generator) -> dict[str, Tensor]:
        first, second = self.settings.views(self.encoder, batch["windows"], generator).chunk(2)
        queries = functional.normalize(self.projector(self.encoder(first)).float())
        keys = functional.normalize(self.target(second).float())
        loss = info_nce(queries, keys, self.queue, self.settings.temperature)
        self.queue = torch.cat([gather(keys)[0], self.queue])[: len(self.queue)]
        return {"loss": loss, "spread": embedding_spread(queries)}


class MoCoSettings(TwoViewSettings):
    name: str = "moco"
    projection: list[PositiveInt] = Field([128, 50], min_length=1)
    temperature: PositiveFloat = 0.1
    momentum: float = Field(0.99, ge=0, le=1)
    queue: int = Field(4096, ge=1, le=2**20)

    def build(self, encoder: Encoder) -> Objective:
        return MoCo(encoder, self)
