"""Gradient-boosted trees by XGBoost."""

from functools import cached_property
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from pydantic import PositiveFloat, PositiveInt
from torch import Tensor

from weeklong.classifiers.base import Classifier, TrainingData
from weeklong.classifiers.classical import Classical, ClassicalSettings
from weeklong.networks.base import Encoder


class Boosting(Classical):
    settings: "BoostingSettings"

    def learn(self, features: NDArray[np.float32], labels: NDArray[np.intp], data: TrainingData) -> None:
        import xgboost  # here and below, so that other recipes do not load its native library

        options = {
            "objective": "multi:softprob",
            "num_class": int(labels.max()) + 1,
            "max_depth": self.settings.depth,
            "learning_rate": self.settings.learning_rate,
            "nthread": torch.get_num_threads(),
            "seed": data.seed,
        }
        booster = xgboost.train(options, xgboost.DMatrix(features, labels), self.settings.trees)
        self.arrays.keep(booster=np.frombuffer(booster.save_raw("ubj"), np.uint8))

    @cached_property
    def _booster(self) -> Any:
        import xgboost

        stored = bytearray(self.arrays["booster"].cpu().numpy().tobytes())
        return xgboost.Booster({"nthread": torch.get_num_threads()}, model_file=stored)

    def probabilities(self, features: Tensor) -> Tensor:
        return torch.tensor(self._booster.inplace_predict(features.cpu().numpy()))


class BoostingSettings(ClassicalSettings):
    name: str = "xgboost"
    trees: PositiveInt = 1024
    depth: PositiveInt = 5
    learning_rate: PositiveFloat = 0.3

    def build(self, encoder: Encoder, classes: int) -> Classifier:
        return Boosting(encoder, classes, self)
