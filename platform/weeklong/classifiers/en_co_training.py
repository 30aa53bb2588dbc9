"""En-Co-Training (Guan et al. 2007) as SelfHAR sets it up (Tang et al. 2021, 4.3.3)."""

from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from pydantic import Field, NonNegativeInt, PositiveInt
from torch import Tensor
from torch.nn import functional

from weeklong.classifiers.base import Classifier, ReadsUnlabelled, TrainingData
from weeklong.classifiers.classical import Classical, ClassicalSettings
from weeklong.networks.base import Encoder

NEIGHBOURS = 3


def fit_ensemble(features: NDArray, labels: NDArray, seed: int) -> tuple[Any, Any, Any]:
    from sklearn.naive_bayes import GaussianNB
    from sklearn.neighbors import KNeighborsClassifier
    from sklearn.tree import DecisionTreeClassifier

    return (
        DecisionTreeClassifier(random_state=seed).fit(features, labels),
        GaussianNB().fit(features, labels),
        KNeighborsClassifier(min(NEIGHBOURS, len(labels))).fit(features, labels),
    )


class EnCoTraining(Classical):
    """A tree, naive Bayes and nearest neighbours take on the unlabelled windows on which all three agree."""

    settings: "EnCoTrainingSettings"

    def learn(self, features: NDArray[np.float32], labels: NDArray[np.intp], data: TrainingData) -> None:
        mean, std = features.mean(0), np.maximum(features.std(0), 1e-6)
        features = (features - mean) / std
        waiting = (
            data.embed(
                self.encoder,
                data.sample_unlabelled(self.settings.max_unlabelled, self.settings.unlabelled_hours),
            )
            - mean
        ) / std
        pool_size = max(round(self.settings.pool_share * len(waiting)), 1)
        ensemble = fit_ensemble(features, labels, data.seed)
        for _ in range(self.settings.rounds):
            if not len(waiting):
                break
            pool = waiting[:pool_size]
            votes = np.stack([member.predict(pool) for member in ensemble])
            agreed = (votes == votes[0]).all(0)
            features, labels = (
                np.concatenate([features, pool[agreed]]),
                np.concatenate([labels, votes[0, agreed]]),
            )
            waiting = np.concatenate([waiting[pool_size:], pool[~agreed]])
            ensemble = fit_ensemble(features, labels, data.seed)
        tree, bayes = ensemble[0].tree_, ensemble[1]
        self.arrays.keep(mean=mean, std=std, examples=features, labels=labels)
        self.arrays.keep(centres=bayes.theta_, variances=bayes.var_, priors=bayes.class_prior_)
        self.arrays.keep(
            left=tree.children_left, right=tree.children_right, leaf_label=tree.value[:, 0].argmax(1)
        )
        self.arrays.keep(feature=np.maximum(tree.feature, 0), threshold=tree.threshold)

    def votes(self, features: Tensor) -> Tensor:
        """(member, window): the labels from the tree, naive Bayes and the neighbours."""
        arrays = self.arrays
        features = (features - arrays["mean"]) / arrays["std"]
        nodes = torch.zeros(len(features), dtype=torch.long, device=features.device)
        while (inner := arrays["left"][nodes] >= 0).any():
            goes_left = features.gather(1, arrays["feature"][nodes, None])[:, 0] <= arrays["threshold"][nodes]
            nodes = torch.where(
                inner, torch.where(goes_left, arrays["left"][nodes], arrays["right"][nodes]), nodes
            )
        misfit = (features[:, None] - arrays["centres"]) ** 2 / arrays["variances"] + arrays[
            "variances"
        ].log()
        nearest = torch.cdist(features, arrays["examples"]).topk(
            min(NEIGHBOURS, len(arrays["labels"])), largest=False
        )
        return torch.stack(
            [
                arrays["leaf_label"][nodes],
                (arrays["priors"].log() - misfit.sum(2) / 2).argmax(1),
                functional.one_hot(arrays["labels"][nearest.indices]).sum(1).argmax(1),
            ]
        )

    def probabilities(self, features: Tensor) -> Tensor:
        return functional.one_hot(self.votes(features), len(self.arrays["present"])).float().mean(0)


class EnCoTrainingSettings(ReadsUnlabelled, ClassicalSettings):
    name: str = "en-co-training"
    rounds: NonNegativeInt = 20
    pool_share: float = Field(0.1, gt=0, le=1)
    max_unlabelled: PositiveInt = 100_000

    def build(self, encoder: Encoder, classes: int) -> Classifier:
        return EnCoTraining(encoder, classes, self)
