"""acti-motus, the rule-based classifier that the built-in model is set beside."""

import logging
from collections.abc import Mapping

import numpy as np
import pandas as pd
from actimotus import Activities, Features

CLASSES = {
    "lie": "lying",
    "sit": "sitting",
    "stand": "standing",
    "shuffle": "standing",
    "slow-walk": "walking",
    "walk": "walking",
    "fast-walk": "walking",
    "run": "running",
    "stairs": "stairs",
    "bicycle": "cycling",
}
SIGNS = np.float32([-1, -1, 1])
"""From HUNT4's axes to its own."""


def features(
    sensors: Mapping[str, pd.DataFrame], rate_hz: float, by_day: bool = False
) -> dict[str, pd.DataFrame]:
    """From each sensor's x, y and z in HUNT4's axes, by time."""
    logging.disable(logging.WARNING)
    return {
        name: Features(calibrate=False, validation=False, chunking=by_day).compute(
            (samples * SIGNS).set_axis(["acc_x", "acc_y", "acc_z"], axis=1).rename_axis("datetime"), rate_hz
        )
        for name, samples in sensors.items()
    }


def activities(
    features: Mapping[str, pd.DataFrame], vendor: str = "Other", classes: Mapping[str, str] | None = CLASSES
) -> pd.Series:
    """Return each second's activity, in seven classes or else in its own words."""
    found, _ = Activities(vendor=vendor).compute(features["thigh"], trunk=features.get("back"))
    words = found["activity"].astype(str)
    return words.map(classes) if classes else words


def classify(sensors: Mapping[str, pd.DataFrame], rate_hz: float, vendor: str = "Other") -> pd.Series:
    return activities(features(sensors, rate_hz), vendor)
