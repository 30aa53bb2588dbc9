"""A neural head on the encoder, with none, some or all of the encoder trained along."""

from typing import Literal, Self

import torch
from pydantic import Field, NonNegativeInt, PositiveInt
from torch import Generator, Tensor, nn
from torch.nn import functional

from weeklong.augment.base import Chain, apply_chain
from weeklong.classifiers.base import Classifier, TrainingData
from weeklong.classifiers.fitting import Examples, FitSettings, fit
from weeklong.networks.base import Encoder
from weeklong.networks.layers import mlp
from weeklong.networks.streams import Streams
from weeklong.training.objective import Batch, Objective

Thaw = NonNegativeInt | Literal["all"]


class Thawing(Classifier):
    """A classifier that trains only the last layers of its encoder."""

    def thaw(self, last_layers: Thaw) -> None:
        layers = self.encoder.layers()
        frozen = 0 if last_layers == "all" else max(len(layers) - last_layers, 0)
        self._frozen_layers = layers[:frozen]
        for place, layer in enumerate(layers):
            layer.requires_grad_(place >= frozen)
        self.train(self.training)

    def train(self, mode: bool = True) -> Self:
        """Frozen layers act as fixed functions: no dropout, and no new batch statistics."""
        super().train(mode)
        for layer in self._frozen_layers:
            layer.eval()
        return self


class NetworkClassifier(Thawing):
    def __init__(self, encoder: Encoder, classes: int, settings: "NetworkSettings") -> None:
        super().__init__(encoder, classes)
        self.settings = settings
        apart = settings.fusion == "late" and isinstance(encoder, Streams)
        self._widths = [stream.features for stream in encoder.streams] if apart else [encoder.features]  # type: ignore[union-attr]
        self.heads = nn.ModuleList(
            mlp([width, *settings.hidden, classes], settings.dropout, input_dropout=settings.input_dropout)
            for width in self._widths
        )
        self.thaw(settings.thaw)

    def logits(self, embeddings: Tensor) -> list[Tensor]:
        """Of each head."""
        return [
            head(part).float()
            for head, part in zip(self.heads, embeddings.split(self._widths, 1), strict=True)
        ]

    def loss(self, embeddings: Tensor, labels: Tensor) -> Tensor:
        return torch.stack(
            [functional.cross_entropy(logits, labels) for logits in self.logits(embeddings)]
        ).sum()

    def classify(self, embeddings: Tensor) -> Tensor:
        return torch.stack([logits.softmax(1) for logits in self.logits(embeddings)]).mean(0)

    def fit(self, data: TrainingData) -> None:
        windows = data.windows
        examples = Examples(windows.cut, windows.labels)
        if self.settings.embeds_once:
            examples = Examples(data.embed(self.encoder, windows).__getitem__, windows.labels, embedded=True)
        fit(Supervised(self), examples, self.settings, data)


class Supervised(Objective):
    def __init__(self, classifier: NetworkClassifier) -> None:
        super().__init__()
        self.classifier = classifier

    def forward(self, batch: Batch, generator: Generator) -> dict[str, Tensor]:
        embeddings = batch.get("embeddings")
        if embeddings is None:
            chain = self.classifier.settings.augment if self.training else ()
            embeddings = self.classifier.encoder(apply_chain(chain, batch["windows"], generator))
        return {"loss": self.classifier.loss(embeddings, batch["labels"])}


class NetworkSettings(FitSettings):
    name: str = "network"
    hidden: list[PositiveInt] = []
    dropout: float = Field(0.1, ge=0, lt=1)
    input_dropout: bool = True
    """Whether dropout also comes before the head's first layer."""
    thaw: Thaw = 0
    """How many of the encoder's last layers are trained."""
    fusion: Literal["early", "late"] = "early"
    """For an encoder of several streams: one head on all, or a head on each with their scores averaged."""
    augment: Chain = ()

    @property
    def embeds_once(self) -> bool:
        return self.thaw == 0 and not self.augment

    @property
    def frozen(self) -> bool:
        return self.embeds_once

    def build(self, encoder: Encoder, classes: int) -> Classifier:
        return NetworkClassifier(encoder, classes, self)
