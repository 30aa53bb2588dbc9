"""When, between the last walk with one turn and the first with another, a sensor was put back."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from weeklong.prepare.mounting.network import SAMPLES, MountingNetwork
from weeklong.prepare.mounting.periods import SensorEvidence, log_probabilities
from weeklong.prepare.mounting.turns import TURNS
from weeklong.prepare.mounting.votes import MOVING_G
from weeklong.prepare.stillness import STILL_G
from weeklong.prepare.survey import EPOCHS_PER_MINUTE, epoch_samples, excerpts
from weeklong.recordings.recording import Stream

POSE_G = 0.2
POSE_WEIGHT = 0.5
MOVEMENT_WEIGHT = 0.25
MENDING_WEIGHT = 4.0
"""For each g by which the two turns make the posture on both sides more alike."""
SUDDEN_WEIGHT = 12.0
"""The same from one moment to the next, which no change of posture does."""
LEAST_MENDING_G = -0.3
"""A sensor that is handled need not end up as it began, so a misfit counts only this far."""
GAP_WEIGHT = 10.0
LYING_ABOUT, LYING_ABOUT_WEIGHT = 20 * EPOCHS_PER_MINUTE, 15.0
"""A sensor that is still for this long may be off the body, though too briefly for that to be flagged."""
CANDIDATES = 4
SIDE_S = 0.2


class Change(NamedTuple):
    place: int
    turns: tuple[int, int]
    """The old and the new."""
    first: int
    last: int
    """The epochs of the last vote for the old, and of the first for the new."""


def find_change_samples(
    changes: Sequence[Change], sensor: SensorEvidence, network: MountingNetwork, stream: Stream, name: str
) -> list[int]:
    """Return the first sample after each change."""
    candidates = [_likely_epochs(sensor, network, *change) for change in changes]
    epochs = np.array([epoch for own in candidates for epoch in own], np.int64)
    signals, firsts = excerpts(stream, name, (epochs - 1).clip(0), epochs + 2), [0]
    for change, own in zip(changes, candidates, strict=True):
        options = []
        for epoch, score in own.items():
            sample, gain = _likely_sample(next(signals).samples, stream.rate_hz, change.turns)
            options.append((score + gain, max(epoch - 1, 0) * epoch_samples(stream) + sample))
        firsts.append(max(max(options)[1], firsts[-1] + 1))
    return firsts[1:]


def _likely_epochs(
    sensor: SensorEvidence,
    network: MountingNetwork,
    place: int,
    turns: tuple[int, int],
    first: int,
    last: int,
) -> dict[int, float]:
    """Return the epochs from `first` to `last` that most likely hold the change, with their scores.

    Movements and postures before it should fit the old turn, and those after it the new. And people tend to
    end up in the posture that they had, so the signal jumps by about the difference of the turns. If the sensor
    was off the body in between, that is when.
    """
    epochs, votes = sensor.epochs, sensor.votes
    span = np.arange(first, last + 1)
    votes = votes.take((first <= votes.epoch) & (votes.epoch <= last))
    means_g = epochs.mean_g[:, span].T
    still = np.flatnonzero((epochs.spread_g[span] <= MOVING_G) & ~sensor.off[span])
    poses = still[np.linalg.norm(np.diff(means_g[still], axis=0, prepend=np.inf), axis=1) > POSE_G]
    for_old = np.zeros(len(span))
    for at, probabilities, weight in (
        (votes.epoch - first, votes.probabilities, np.where(votes.steady, 1, MOVEMENT_WEIGHT)),
        (poses, network(means_g[poses, None].repeat(SAMPLES, 1)), POSE_WEIGHT),
    ):
        logs = log_probabilities(
            probabilities[:, place] / probabilities[:, place].sum(1, keepdims=True).clip(1e-3)
        )
        for_old[at] = weight * (logs[:, turns[0]] - logs[:, turns[1]])
    before_g, after_g = (epochs.mean_g.take(span + side, axis=1, mode="clip") for side in (-1, 1))
    mending_g = _mending_g(before_g, after_g, turns)
    scores = (
        for_old.cumsum()
        - for_old / 2
        + GAP_WEIGHT * sensor.breaks[span]
        + MENDING_WEIGHT * mending_g.clip(LEAST_MENDING_G)
    )
    stirs = np.flatnonzero(epochs.spread_g[span] >= STILL_G)
    scores[stirs[np.diff(stirs, prepend=0) > LYING_ABOUT]] += LYING_ABOUT_WEIGHT
    best = np.union1d(np.argsort(-scores)[:CANDIDATES], np.argsort(-mending_g)[:CANDIDATES])
    if len(put_on := np.flatnonzero(sensor.breaks[span] & sensor.off[span])):
        best = put_on[[scores[put_on].argmax()]]
    return {int(span[at]): float(scores[at]) for at in best}


def _likely_sample(samples: NDArray[np.float32], rate_hz: float, turns: tuple[int, int]) -> tuple[int, float]:
    """Return the first of samples (axis, time) with the new turn, and what that adds to the score of their epoch."""
    side = max(round(SIDE_S * rate_hz), 1)
    running = np.cumsum(np.pad(samples, ((0, 0), (side + 1, side - 1)), "edge"), axis=1, dtype=float)
    means_g = (running[:, side:] - running[:, :-side]) / side
    mending_g = _mending_g(means_g[:, :-side], means_g[:, side:], turns)
    return int(mending_g.argmax()), SUDDEN_WEIGHT * max(float(mending_g.max()), LEAST_MENDING_G)


def _mending_g(before_g: NDArray, after_g: NDArray, turns: tuple[int, int]) -> NDArray[np.float64]:
    """Return the jump from one to the other, (axis, case), less twice what is left of it when each has its turn."""
    old, new = TURNS[list(turns)]
    return np.linalg.norm(before_g - after_g, axis=0) - 2 * np.linalg.norm(
        old @ before_g - new @ after_g, axis=0
    )
