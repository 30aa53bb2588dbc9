"""How a classifier along stretches is trained: on its labels, then on its own answers to unlabelled signal."""

from collections.abc import Iterator

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from weeklong.classifiers.base import TrainingData
from weeklong.classifiers.crops import Crops
from weeklong.classifiers.pool import Pool, SelfTrainingSettings
from weeklong.classifiers.shares import normalised, with_shares
from weeklong.classifiers.stretch_network import StretchNetwork, along_stretches
from weeklong.classifiers.stretch_objective import StretchObjective
from weeklong.networks.dilated_numpy import FRAME_SAMPLES
from weeklong.training.loop import Loop
from weeklong.training.objective import Batch

CROPS_TO_COUNT = 1024


class StretchFitting:
    """Unlabelled signal counts by how much more there is of it than of labels: with all labelled, not at all."""

    def __init__(self, classifier: StretchNetwork, data: TrainingData) -> None:
        self.classifier, self.data, self.settings = classifier, data, classifier.settings
        self.crops, self.rng = Crops(data.windows, self.settings.crops), np.random.default_rng(data.seed)
        self.labelled_frames = data.windows.lengths.sum() / FRAME_SAMPLES
        share = np.clip(
            self.labelled_frames / self.settings.full_rate_frames, self.settings.encoder_rate_share, 1
        )
        self.encoder_share = float(share) if data.pretrained else 1

    def run(self) -> None:
        settings, unlabelled = self.settings, self.settings.unlabelled
        steps = settings.train.total_steps(int(self.labelled_frames) // settings.crops.frames)
        pool = Pool.of(self.data.stretches(unlabelled.select), unlabelled) if unlabelled else None
        surplus = max(1 - self.labelled_frames / pool.used.sum(), 0) if pool else 0
        own = unlabelled.self_training if unlabelled else None
        count = int(settings.train.batch_size * own.crop_share * surplus + 0.1) if own else 0
        count = min(count, settings.train.batch_size - 1)
        first_steps = max(round(steps * own.teacher_share), 1) if own and count else steps
        self._learn_labels(first_steps)
        if pool and surplus:
            self._correct_shares(pool, surplus)
            if own and first_steps < steps:
                self._self_train(pool, own, steps - first_steps, count, own.weight * surplus)

    def _objective(self, target_weight: float = 0) -> StretchObjective:
        data, labels = self.data, self.data.windows.label_names
        allowed = self.settings.labels.allowed(labels)
        return StretchObjective(
            self.classifier,
            data.standardise,
            data.channels,
            labels,
            allowed,
            self.encoder_share,
            target_weight,
        )

    def _learn_labels(self, steps: int) -> None:
        settings, data = self.settings, self.data
        objective = self._objective()
        batches = (_tensors(self.crops.batch(settings.train.batch_size, self.rng)) for _ in range(steps))
        Loop(objective, settings.train, steps, data.seed, data.device).run(lambda _: batches)

    def _correct_shares(self, pool: Pool, strength: float) -> None:
        names, labels = self.data.windows.label_names, self.crops.batch(CROPS_TO_COUNT, self.rng)["labels"]
        counts = np.bincount(labels[labels >= 0], minlength=len(names))
        trained_on = normalised(counts @ normalised(self.settings.labels.allowed(names)))
        factors = pool.settings.shares.log_factors(pool.answers(self._classify), trained_on)
        bias = self.classifier.head.bias
        bias.data += torch.from_numpy(strength * factors).to(bias)

    def _self_train(
        self, pool: Pool, own: SelfTrainingSettings, steps: int, count: int, weight: float
    ) -> None:
        data, train = self.data, self.settings.train
        train = train.model_copy(update={"learning_rate": train.learning_rate * own.rate_share})
        objective = self._objective(weight)
        loop, shares = Loop(objective, train, steps, data.seed + 1, data.device), None
        while loop.done < steps:
            answers = own.sharpened(pool.answers(self._classify))
            if shares is None:
                shares = answers.mean(0)
            elif own.hold_shares:
                answers = with_shares(answers, shares)
            batches = self._mixed_batches(pool, answers, count)
            loop.run(lambda _: batches, until=loop.done - (-steps // own.rounds))  # noqa: B023

    def _mixed_batches(self, pool: Pool, answers: NDArray, count: int) -> Iterator[Batch]:
        # Padding has the label -1, and so picks the last row, which stays zero.
        targets = np.zeros((len(pool.used) + 1, answers.shape[1]), np.float32)
        targets[:-1][pool.used] = answers
        odds = targets[:-1] @ answers.mean(0) ** -self.settings.crops.balance_power
        crops = Crops(pool.frames, self.settings.crops, odds)
        while True:
            labelled = self.crops.batch(self.settings.train.batch_size - count, self.rng)
            others = crops.batch(count, self.rng)
            both = {key: np.concatenate([labelled[key], others[key]]) for key in ("windows", "lengths")}
            middles = others["labels"][:, FRAME_SAMPLES // 2 :: FRAME_SAMPLES]
            yield _tensors(labelled | both | {"targets": targets[middles]})

    def _classify(self, samples: NDArray[np.float32]) -> NDArray[np.float32]:
        classifier, data = self.classifier, self.data

        def probabilities(piece: Tensor) -> Tensor:
            return classifier.logits(data.standardise(piece)).softmax(2)

        frames = along_stretches(probabilities, classifier.encoder, self.settings, data.device)
        return np.concatenate(list(frames([samples])))


def _tensors(arrays: dict[str, NDArray]) -> Batch:
    return {key: torch.from_numpy(values) for key, values in arrays.items()}
