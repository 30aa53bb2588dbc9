"""How common each class is in unlabelled signal, judged by a classifier that was trained on other shares."""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PositiveInt

from weeklong.settings import Settings

LEAST_SHARE = 1e-6


def normalised(weights: NDArray) -> NDArray:
    return weights / weights.sum(-1, keepdims=True)


def estimate_shares(answers: NDArray, trained_on: NDArray, iterations: int) -> NDArray:
    """By expectation maximisation (Saerens, Latinne and Decaestecker, 2002). `answers` is (frame, class)."""
    shares = trained_on
    for _ in range(iterations):
        shares = normalised(answers * (shares / trained_on)).mean(0)
    return shares


def with_shares(answers: NDArray, shares: NDArray, iterations: int = 30) -> NDArray:
    """The answers, with each class scaled until its mean is its share."""
    for _ in range(iterations):
        answers = normalised(answers * (shares / answers.mean(0)))
    return answers


class ShareSettings(Settings):
    iterations: PositiveInt = 2
    """Run to its end, the estimate hands one of two classes that are often confused all of the other's share."""
    power: float = Field(0.6, ge=0, le=1)
    """1 is Bayes's rule, which gives up rare classes for accuracy. 0 leaves the answers as they are."""
    common_share: float = Field(0.1, gt=0, le=1)
    """Classes above this count as equally common."""

    def log_factors(self, answers: NDArray, trained_on: NDArray) -> NDArray:
        """What to add to each class's logit. That of a class that was never trained on stays."""
        known, trained_on = trained_on > 0, trained_on.clip(LEAST_SHARE)
        shares = estimate_shares(answers, np.where(known, trained_on, 1), self.iterations)
        ratios = shares.clip(LEAST_SHARE, self.common_share) / np.minimum(trained_on, self.common_share)
        return known * self.power * np.log(ratios)
