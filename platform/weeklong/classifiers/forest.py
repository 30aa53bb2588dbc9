"""Extremely randomised trees (Geurts, Ernst and Wehenkel, 2006), fitted by scikit-learn."""

import numpy as np
import torch
from numpy.typing import NDArray
from pydantic import PositiveInt
from torch import Tensor

from weeklong.classifiers.base import Classifier, TrainingData
from weeklong.classifiers.classical import Classical, ClassicalSettings
from weeklong.networks.base import Encoder


class Forest(Classical):
    """The nodes of all trees lie end to end. Both children of a leaf are the leaf itself."""

    settings: "ForestSettings"

    def learn(self, features: NDArray[np.float32], labels: NDArray[np.intp], data: TrainingData) -> None:
        from sklearn.ensemble import ExtraTreesClassifier

        forest = ExtraTreesClassifier(
            self.settings.trees,
            min_samples_leaf=self.settings.leaf_windows,
            class_weight="balanced" if self.settings.balance else None,
            n_jobs=torch.get_num_threads(),
            random_state=data.seed,
        )
        trees = [one.tree_ for one in forest.fit(features, labels).estimators_]
        roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
        children = []
        for root, tree in zip(roots, trees, strict=True):
            both = np.stack([tree.children_left, tree.children_right], 1)
            children.append(root + np.where(both < 0, np.arange(tree.node_count)[:, None], both))
        self.arrays.keep(
            roots=roots,
            depth=max(tree.max_depth for tree in trees),
            branches=np.concatenate(children),
            feature=np.concatenate([tree.feature.clip(0) for tree in trees]),
            threshold=np.concatenate([tree.threshold for tree in trees]),
            shares=np.concatenate([tree.value[:, 0] for tree in trees], dtype=np.float32),
        )

    def probabilities(self, features: Tensor) -> Tensor:
        arrays = self.arrays
        nodes = arrays["roots"].expand(len(features), -1)
        for _ in range(int(arrays["depth"])):
            right = features.gather(1, arrays["feature"][nodes]) > arrays["threshold"][nodes]
            nodes = arrays["branches"][nodes, right.long()]
        return arrays["shares"][nodes].mean(1)


class ForestSettings(ClassicalSettings):
    name: str = "extra-trees"
    trees: PositiveInt = 300
    leaf_windows: PositiveInt = 1
    """The fewest that a leaf may hold."""
    balance: bool = True
    """Give each class the same weight."""

    def build(self, encoder: Encoder, classes: int) -> Classifier:
        return Forest(encoder, classes, self)
