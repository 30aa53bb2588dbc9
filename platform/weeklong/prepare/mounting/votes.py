"""What the network makes of one sensor's epochs, gathered as the survey passes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from weeklong.prepare.mounting.network import SAMPLES, MountingNetwork
from weeklong.prepare.mounting.turns import PLACES, TURNS
from weeklong.runtime.kernels import mean_and_variance

MOVING_G = 0.05
ALL_VOTE = 360
LATER_EVERY = 4
"""After an hour of movement, only every fourth moving epoch votes: a long recording has votes to spare."""
STEADY_G = 0.35
"""The most by which the mean of two steady seconds lies from that of the ten."""


@dataclass(frozen=True)
class Votes:
    epoch: NDArray[np.intp]
    probabilities: NDArray[np.float16]
    """(vote, place, turn)"""
    steady: NDArray[np.bool_]
    """Whether the posture stays. A change of it tells little: rolling over is rising from a chair, turned."""
    gait: NDArray[np.bool_]
    """Whether the movement also goes on throughout, as in walking, running and cycling."""

    def take(self, which: NDArray) -> "Votes":
        return Votes(self.epoch[which], self.probabilities[which], self.steady[which], self.gait[which])


class VoteCollector:
    def __init__(self, network: MountingNetwork) -> None:
        self._network, self._epochs, self._moving = network, 0, 0
        self._parts = [
            (
                np.zeros(0, np.intp),
                np.zeros((0, len(PLACES), len(TURNS)), np.float16),
                *np.zeros((2, 0), bool),
            )
        ]

    def add(self, axes: Sequence[NDArray[np.float32]], spread_g: NDArray[np.float32]) -> None:
        """Take the next epochs, as each axis's samples (epoch, time)."""
        moving = np.flatnonzero(spread_g > MOVING_G)
        numbers = self._moving + np.arange(len(moving))
        voters = moving[(numbers < ALL_VOTE) | (numbers % LATER_EVERY == 0)]
        if len(voters):
            signals = np.stack([axis[voters] @ _averaging(axis.shape[1]) for axis in axes])
            probabilities = self._network(signals.transpose(1, 2, 0)).astype(np.float16)
            self._parts.append((self._epochs + voters, probabilities, *_kinds(signals)))
        self._epochs, self._moving = self._epochs + len(spread_g), self._moving + len(moving)

    def votes(self) -> Votes:
        return Votes(*map(np.concatenate, zip(*self._parts, strict=True)))


@lru_cache(maxsize=4)
def _averaging(length: int) -> NDArray[np.float32]:
    """Return weights (length, SAMPLES) by which each new sample is the mean over its own time."""
    old, new = np.arange(length)[:, None], np.linspace(0, length, SAMPLES + 1)
    overlap = (np.minimum(old + 1, new[1:]) - np.maximum(old, new[:-1])).clip(0)
    return (overlap / overlap.sum(0)).astype(np.float32)


def _kinds(signals: NDArray[np.float32]) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Tell which of (axis, epoch, time) are steady, and which are gait."""
    means_g, variances = mean_and_variance(signals.reshape(3, -1, SAMPLES // 5)).reshape(2, 3, -1, 5)
    steady = np.linalg.norm(means_g - means_g.mean(2, keepdims=True), axis=0).max(1) < STEADY_G
    return steady, steady & (variances.max(0) > MOVING_G**2).all(1)
