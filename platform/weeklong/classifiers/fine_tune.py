"""A linear head on an encoder that may change the more, the more labels there are."""

from typing import Annotated

import torch
from pydantic import AfterValidator, Field, PositiveInt
from torch import Generator, Tensor, nn
from torch.nn import functional

from weeklong.augment.base import Chain, apply_chain
from weeklong.classifiers.base import Classifier, TrainingData, apply_in_batches
from weeklong.classifiers.fitting import Examples, FitSettings, fit
from weeklong.classifiers.probe import fit_probe
from weeklong.features.precision import full_precision
from weeklong.networks.base import Encoder
from weeklong.networks.context import BLOCK_SAMPLES, ContextNetwork
from weeklong.training.objective import Batch, Objective

MAX_CONTEXT_SAMPLES = 15_000


class FineTuned(Classifier):
    def __init__(self, encoder: Encoder, classes: int, settings: "FineTuneSettings") -> None:
        super().__init__(encoder, classes)
        self.settings, shape, margin = settings, encoder.shape, settings.context_samples
        self.context = ContextNetwork(shape.channels, shape.samples, margin) if margin else None
        self.head = nn.Linear(encoder.features + (self.context.features if self.context else 0), classes)

    def features(self, windows: Tensor) -> Tensor:
        if self.context is None:
            return self.encoder(windows)
        return torch.cat([self.encoder(windows[..., self.context.middle]), self.context(windows)], 1)

    def forward(self, windows: Tensor) -> Tensor:
        features = self.features(windows).float()
        with full_precision(features):
            return self.head(features).softmax(1)

    def fit(self, data: TrainingData) -> None:
        settings, windows = self.settings, data.windows
        # A few labels can only distort a pretrained encoder. An untrained one has nothing to lose.
        freedom = min(len(windows) / settings.full_rate_windows, 1) ** 2 if data.pretrained else 1
        for layer in self.encoder.modules():
            if isinstance(layer, nn.BatchNorm1d | nn.BatchNorm2d) and layer.momentum:
                layer.momentum *= freedom
        fit(FineTuning(self, freedom), Examples(windows.cut, windows.labels), settings, data)
        if settings.probe_penalty:
            features = apply_in_batches(
                lambda raw: self.features(data.standardise(raw)), windows, data.device
            )
            fit_probe(self.head, features, windows.labels, settings.probe_penalty)


class FineTuning(Objective):
    def __init__(self, classifier: FineTuned, freedom: float) -> None:
        super().__init__()
        self.classifier, self._freedom = classifier, freedom

    def rate_shares(self) -> dict[nn.Module, float]:
        classifier, share = self.classifier, self.classifier.settings.encoder_rate_share
        context: dict[nn.Module, float] = {classifier.context: share} if classifier.context else {}
        return context | {classifier.encoder: share * self._freedom}

    def forward(self, batch: Batch, generator: Generator) -> dict[str, Tensor]:
        settings = self.classifier.settings
        windows = apply_chain(settings.augment if self.training else (), batch["windows"], generator)
        logits = self.classifier.head(self.classifier.features(windows)).float()
        return {
            "loss": functional.cross_entropy(
                logits, batch["labels"], label_smoothing=settings.label_smoothing
            )
        }


def _none_or_some(samples: int) -> int:
    if samples and not BLOCK_SAMPLES <= samples <= MAX_CONTEXT_SAMPLES:
        raise ValueError(f"give 0, or from {BLOCK_SAMPLES} to {MAX_CONTEXT_SAMPLES}")
    return samples


class FineTuneSettings(FitSettings):
    name: str = "fine-tune"
    augment: Chain = ()
    label_smoothing: float = Field(0.1, ge=0, lt=1)
    encoder_rate_share: float = Field(0.3, ge=0, le=1)
    """Of the head's learning rate."""
    full_rate_windows: PositiveInt = 5000
    """With a share of this many labelled windows, a pretrained encoder changes at the square of that share."""
    probe_penalty: float = Field(10, ge=0)
    """At the end, the head is fitted anew on plain windows with this penalty on its weights. 0: it is kept."""
    context_samples: Annotated[int, AfterValidator(_none_or_some)] = 0
    """A second network sees this far to each side of the window."""

    @property
    def margin_samples(self) -> int:
        return self.context_samples

    def build(self, encoder: Encoder, classes: int) -> Classifier:
        return FineTuned(encoder, classes, self)
