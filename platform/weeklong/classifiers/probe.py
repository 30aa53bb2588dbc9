"""Fitting a linear layer to fixed embeddings, by penalised logistic regression."""

import warnings

import numpy as np
import torch
from numpy.typing import NDArray
from pydantic import PositiveFloat
from torch import Tensor, nn

from weeklong.classifiers.base import Classifier, ClassifierSettings, TrainingData
from weeklong.networks.base import Encoder

NEVER = -1e4
"""The logit of a class that no window shows."""
ENOUGH_ITERATIONS = 5000
"""L-BFGS stops by its tolerance long before."""


@torch.no_grad()
def fit_probe(
    layer: nn.Linear,
    embeddings: NDArray[np.float32],
    labels: NDArray[np.int64],
    penalty: float,
    iterations: int = 100,
) -> None:
    """Minimise the summed cross entropy plus `penalty` times the squared weights on z-scored embeddings.

    A window counts by one over the root of its class's size, with a mean of 1.
    """
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import LogisticRegression

    present, sizes = np.unique(labels), np.bincount(labels)
    weight, bias = np.zeros(layer.weight.shape), np.full(layer.out_features, NEVER)
    bias[present] = 0
    if len(present) > 1:
        mean, sd, shares = embeddings.mean(0), embeddings.std(0) + 1e-3, sizes[labels] ** -0.5
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            fitted = LogisticRegression(C=1 / (2 * penalty), max_iter=iterations).fit(
                (embeddings - mean) / sd, labels, shares / shares.mean()
            )
        rows = present[-len(fitted.coef_) :]  # of two classes, only the second has weights
        weight[rows] = fitted.coef_ / sd
        bias[rows] = fitted.intercept_ - weight[rows] @ mean
    layer.weight.copy_(torch.from_numpy(weight))
    layer.bias.copy_(torch.from_numpy(bias))


class Probe(Classifier):
    """A converged linear head on a frozen encoder: its score tells of the encoder, not of the optimiser."""

    def __init__(self, encoder: Encoder, classes: int, settings: "ProbeSettings") -> None:
        super().__init__(encoder, classes)
        self.settings, self.head = settings, nn.Linear(encoder.features, classes)

    def fit(self, data: TrainingData) -> None:
        embeddings, labels = data.embed(self.encoder, data.windows), data.windows.labels
        fit_probe(self.head, embeddings, labels, self.settings.penalty, ENOUGH_ITERATIONS)

    def classify(self, embeddings: Tensor) -> Tensor:
        return self.head(embeddings).softmax(1)


class ProbeSettings(ClassifierSettings):
    name: str = "probe"
    penalty: PositiveFloat = 0.5

    @property
    def frozen(self) -> bool:
        return True

    def build(self, encoder: Encoder, classes: int) -> Classifier:
        return Probe(encoder, classes, self)
