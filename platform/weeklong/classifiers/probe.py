"""Fitting a linear layer to fixed embeddings, by penalised logistic regression."""

import warnings

import numpy as np
import torch
from numpy.typing import NDArray
from torch import nn

NEVER = -1e4
"""The logit of a class that no window shows."""


@torch.no_grad()
def fit_probe(
    layer: nn.Linear, embeddings: NDArray[np.float32], labels: NDArray[np.int64], penalty: float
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
            fitted = LogisticRegression(C=1 / (2 * penalty)).fit(
                (embeddings - mean) / sd, labels, shares / shares.mean()
            )
        rows = present[-len(fitted.coef_) :]  # of two classes, only the second has weights
        weight[rows] = fitted.coef_ / sd
        bias[rows] = fitted.intercept_ - weight[rows] @ mean
    layer.weight.copy_(torch.from_numpy(weight))
    layer.bias.copy_(torch.from_numpy(bias))
