"""Encoders with nothing to train, for the classical baselines."""

from typing import Literal

import numpy as np
import torch
from torch import Tensor

from weeklong.features.handcrafted import harth_features, statistical_features
from weeklong.networks.base import Encoder, EncoderSettings, WindowShape

FEATURE_SETS = {"harth": harth_features, "statistics": statistical_features}


class Features(Encoder):
    def __init__(self, shape: WindowShape, feature_set: str) -> None:
        super().__init__()
        self.feature_set, self.rate_hz = feature_set, shape.rate_hz
        self.features = self.encode(torch.ones(1, shape.channels, shape.samples)).shape[1]

    def encode(self, transformed: Tensor) -> Tensor:
        groups = FEATURE_SETS[self.feature_set](transformed.cpu().numpy(), self.rate_hz)
        return torch.tensor(np.hstack(list(groups.values())), dtype=torch.float32, device=transformed.device)


class FeaturesSettings(EncoderSettings):
    name: str = "features"
    feature_set: Literal["harth", "statistics"] = "harth"

    def create(self, shape: WindowShape) -> Encoder:
        return Features(shape, self.feature_set)


class Samples(Encoder):
    """The window itself, as one vector."""

    def __init__(self, shape: WindowShape) -> None:
        super().__init__()
        self.features = shape.channels * shape.samples

    def encode(self, transformed: Tensor) -> Tensor:
        return transformed.flatten(1)


class SamplesSettings(EncoderSettings):
    name: str = "samples"

    def create(self, shape: WindowShape) -> Encoder:
        return Samples(shape)
