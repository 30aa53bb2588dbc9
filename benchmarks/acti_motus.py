"""acti-motus, the rule-based classifier that the built-in model is set beside."""

import logging
from collections.abc import Mapping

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
SIGNS = (-1, -1, 1)
"""From HUNT4's axes to its own."""


def classify(sensors: Mapping[str, pd.DataFrame], rate_hz: float, vendor: str = "Other") -> pd.Series:
    """Each second's activity in seven classes, from each sensor's x, y and z in HUNT4's axes, by time."""
    logging.disable(logging.WARNING)
    features = {
        name: Features(calibrate=False).compute(
            (samples * SIGNS).set_axis(["acc_x", "acc_y", "acc_z"], axis=1).rename_axis("datetime"), rate_hz
        )
        for name, samples in sensors.items()
    }
    found, _ = Activities(vendor=vendor).compute(features["thigh"], trunk=features.get("back"))
    return found["activity"].astype(str).map(CLASSES)
