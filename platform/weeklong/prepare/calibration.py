"""Gravity calibration: at rest, the acceleration lies on a sphere of 1 g (van Hees et al. 2014)."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from weeklong.prepare.survey import Epochs

REST_G = 0.03
"""The most spread of an epoch at rest. It shortens the mean vector by under 1 mg."""
CONSTANT_G = 1e-4
"""With less spread than any sensor's noise, the samples are filled in or stuck."""
PLAUSIBLE_G = 0.35
"""The largest offset, and the largest distance from 1 g of a magnitude at rest."""
PLAUSIBLE_GAIN = 0.25
POSE_G = 0.1
POSE_NOISE_G = 0.003
MAX_UNCERTAINTY = 0.04
"""Of each fitted offset (in g) and gain, given the poses seen: about an uncalibrated sensor's own error."""
GOOD_G = 0.01

# From each model's parameters to three offsets and three gains, largest model first.
MODELS = {
    "offset and gain": np.eye(6),
    "offset only": np.eye(6)[:, :3],
    "one gain only": np.array([[0.0, 0, 0, 1, 1, 1]]).T,
}


@dataclass(frozen=True)
class Calibration:
    """calibrated = gain * recorded + offset_g"""

    model: str
    gain: NDArray[np.float64] = field(default_factory=lambda: np.ones(3))
    offset_g: NDArray[np.float64] = field(default_factory=lambda: np.zeros(3))

    def apply(self, vectors_g: NDArray[np.float32]) -> NDArray[np.float32]:
        return (self.gain[:, None] * vectors_g + self.offset_g[:, None]).astype(np.float32)


def fit_calibration(epochs: Epochs) -> Calibration:
    """Return the largest model that the poses at rest determine, or none, with the reason in `model`."""
    poses_g = _poses(epochs.mean_g[:, _at_rest(epochs)])
    if len(poses_g) < 3 or np.ptp(poses_g, axis=0).max() < 0.5:
        return Calibration("none: too few poses at rest")
    before_g = _error_g(poses_g.T)
    for model, basis in MODELS.items():
        fitted = _fit(poses_g, basis) if len(poses_g) > 2 * basis.shape[1] else None
        if fitted is None:
            continue
        calibration = Calibration(model, 1 + fitted[3:], fitted[:3])
        if _error_g(calibration.apply(poses_g.T)) < max(min(before_g, GOOD_G), before_g / 2):
            return calibration
    return Calibration("none: no model fits the poses at rest")


def rest_error_g(epochs: Epochs) -> float | None:
    """Return the mean distance from 1 g of the magnitude at rest."""
    vectors_g = epochs.mean_g[:, _at_rest(epochs)]
    return _error_g(vectors_g) if vectors_g.size else None


def _error_g(vectors_g: NDArray) -> float:
    return float(np.abs(np.linalg.norm(vectors_g, axis=0) - 1).mean())


def _at_rest(epochs: Epochs) -> NDArray[np.bool_]:
    near_gravity = np.abs(np.linalg.norm(epochs.mean_g, axis=0) - 1) < PLAUSIBLE_G
    return near_gravity & (epochs.spread_g > CONSTANT_G) & (epochs.spread_g < REST_G)


def _poses(vectors_g: NDArray[np.float32]) -> NDArray:
    """Return one mean (pose, axis) for each direction, so that a night counts no more than a minute."""
    directions = np.rint(vectors_g / np.linalg.norm(vectors_g, axis=0) / POSE_G).astype(np.int64)
    _, pose, counts = np.unique([10_000, 100, 1] @ directions, return_inverse=True, return_counts=True)
    return np.stack([np.bincount(pose, axis) / counts for axis in vectors_g], axis=1)


def _fit(poses_g: NDArray, basis: NDArray) -> NDArray[np.float64] | None:
    """Offsets and gains less one, by Gauss-Newton steps with Cauchy weights. None if they are in doubt."""
    fitted = np.zeros(6)
    for _ in range(12):
        vectors_g = poses_g * (1 + fitted[3:]) + fitted[:3]
        magnitudes_g = np.linalg.norm(vectors_g, axis=1)
        directions = vectors_g / magnitudes_g[:, None]
        slopes = np.hstack([directions, directions * poses_g]) @ basis
        misses_g = 1 - magnitudes_g
        weights = 1 / (1 + (misses_g / max(4 * float(np.median(np.abs(misses_g))), GOOD_G)) ** 2)
        covariance = np.linalg.inv(slopes.T * weights @ slopes + 1e-9 * np.eye(basis.shape[1]))
        if POSE_NOISE_G**2 * covariance.diagonal().max() > MAX_UNCERTAINTY**2:
            return None
        fitted += basis @ covariance @ (slopes.T @ (weights * misses_g))
        if np.abs(fitted[3:]).max() > 2 * PLAUSIBLE_GAIN:
            return None
    plausible = np.abs(fitted[:3]).max() < PLAUSIBLE_G and np.abs(fitted[3:]).max() < PLAUSIBLE_GAIN
    return fitted if plausible else None
