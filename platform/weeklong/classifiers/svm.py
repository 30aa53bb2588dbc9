"""A support vector machine with an RBF kernel, on min-max scaled features."""

from itertools import combinations

import numpy as np
import torch
from numpy.typing import NDArray
from pydantic import Field, PositiveFloat
from torch import Tensor
from torch.nn import functional

from weeklong.classifiers.base import Classifier, TrainingData
from weeklong.classifiers.classical import Classical, ClassicalSettings
from weeklong.networks.base import Encoder

SEARCH_FOLDS = 3


class Svm(Classical):
    settings: "SvmSettings"

    def learn(self, features: NDArray[np.float32], labels: NDArray[np.intp], data: TrainingData) -> None:
        from sklearn.model_selection import GridSearchCV
        from sklearn.svm import SVC

        low, span = features.min(0), np.where(np.ptp(features, axis=0) > 0, np.ptp(features, axis=0), 1)
        scaled = (features - low) / span
        natural_gamma = 1 / (scaled.shape[1] * (float(scaled.var()) or 1))
        grid = {
            "C": self.settings.c,
            "gamma": [natural_gamma * factor for factor in self.settings.gamma_factor],
        }
        folds = min(SEARCH_FOLDS, np.bincount(labels).min())
        if folds > 1 and max(map(len, grid.values())) > 1:
            svm = GridSearchCV(SVC(), grid, cv=folds).fit(scaled, labels).best_estimator_
        else:
            svm = SVC(C=grid["C"][0], gamma=grid["gamma"][0]).fit(scaled, labels)

        # scikit-learn packs the one-against-one coefficients, and flips their sign for two classes.
        owners = np.repeat(np.arange(len(svm.n_support_)), svm.n_support_)
        pairs = np.array(list(combinations(range(len(svm.n_support_)), 2)))
        weights = [
            svm.dual_coef_[j - 1] * (owners == i) + svm.dual_coef_[i] * (owners == j) for i, j in pairs
        ]
        sign = -1 if len(pairs) == 1 else 1
        self.arrays.keep(
            low=low, span=span, vectors=svm.support_vectors_, gamma=np.array(svm.gamma), pairs=pairs
        )
        self.arrays.keep(weights=sign * np.stack(weights, 1), intercepts=sign * svm.intercept_)

    def probabilities(self, features: Tensor) -> Tensor:
        """Each class's share of the one-against-one votes."""
        arrays = self.arrays
        distances = torch.cdist(((features - arrays["low"]) / arrays["span"]).double(), arrays["vectors"])
        decisions = (-arrays["gamma"] * distances**2).exp() @ arrays["weights"] + arrays["intercepts"]
        winners = torch.where(decisions > 0, arrays["pairs"][:, 0], arrays["pairs"][:, 1])
        return functional.one_hot(winners, len(arrays["present"])).sum(1) / winners.shape[1]


class SvmSettings(ClassicalSettings):
    name: str = "svm"
    c: list[PositiveFloat] = Field([10], min_length=1)
    gamma_factor: list[PositiveFloat] = Field([1], min_length=1)
    """Times 1 / (features * their variance). Several values, here or in `c`, are searched on the training windows."""

    def build(self, encoder: Encoder, classes: int) -> Classifier:
        return Svm(encoder, classes, self)
