"""How a classifier along stretches is trained: on its labels, then on its own answers to unlabelled signal."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Generator, Tensor, nn
from torch.nn import functional

from weeklong.augment.base import apply_chain, uniform
from weeklong.channels import sensor_of
from weeklong.classifiers.base import Lesson, apply_along
from weeklong.classifiers.crops import Crops
from weeklong.classifiers.pool import Pool, SelfTrainingSettings
from weeklong.classifiers.shares import normalised, with_shares
from weeklong.networks.dilated_numpy import FRAME_SAMPLES
from weeklong.training.loop import Loop
from weeklong.training.objective import Batch, Objective

if TYPE_CHECKING:
    from weeklong.classifiers.stretch import StretchClassifier

CROPS_TO_COUNT = 1024


class StretchObjective(Objective):
    """The cross entropy of each labelled sample under its frame's answer.

    A batch may end in crops that have `targets` (crop, frame, class) and no `labels`.
    """

    allowed: Tensor
    optional: Tensor
    weights: Tensor

    def __init__(
        self, classifier: "StretchClassifier", lesson: Lesson, encoder_share: float, target_weight: float = 0
    ) -> None:
        super().__init__()
        self.classifier, self.standardise, settings = classifier, lesson.standardise, classifier.settings
        self.encoder_share, self.target_weight = encoder_share, target_weight
        self.register_buffer("allowed", torch.tensor(settings.labels.allowed(lesson.windows.label_names)))
        weights = [settings.label_weights.get(name, 1.0) for name in lesson.windows.label_names]
        self.register_buffer("weights", torch.tensor(weights))
        optional = [sensor_of(name) in settings.optional(lesson.channels) for name in lesson.channels]
        self.register_buffer("optional", torch.tensor(optional)[:, None])

    def rate_shares(self) -> dict[nn.Module, float]:
        return {self.classifier.encoder: self.encoder_share}

    def forward(self, batch: Batch, generator: Generator) -> dict[str, Tensor]:
        settings, raw, labels = self.classifier.settings, batch["windows"], batch["labels"]
        dropped = self.optional & (uniform(raw, generator, len(raw), 1, 1) < settings.drop_share)
        absent = dropped | (self.optional & (raw.abs().amax(2, keepdim=True) == 0))
        windows = self.standardise(apply_chain(settings.augment, raw, generator) * ~absent)
        valid = torch.arange(0, raw.shape[-1], FRAME_SAMPLES, device=raw.device) < batch["lengths"][:, None]
        logs, others = self.classifier.logits(windows, valid).log_softmax(2).tensor_split([len(labels)])
        # A label that allows several classes, such as stairs with no direction, gets their sum.
        label_logs = logs[:, :, None].masked_fill(~self.allowed, -1e4).logsumexp(3)
        gains = self.weights * torch.lerp(label_logs, logs.mean(2, keepdim=True), settings.label_smoothing)
        # Unlabelled samples pick the column of zeros that is put first.
        picked = functional.pad(gains, (1, 0)).gather(2, labels.unflatten(1, (-1, FRAME_SAMPLES)) + 1)
        loss = -picked.sum() / (labels >= 0).sum().clamp_min(1)
        if (targets := batch.get("targets")) is not None:
            gains = targets * torch.lerp(others, others.mean(2, keepdim=True), settings.label_smoothing)
            loss = loss - self.target_weight * gains.sum() / targets.sum().clamp_min(1)
        return {"loss": loss}


class StretchFitting:
    """Unlabelled signal counts by how much more there is of it than of labels: with all labelled, not at all."""

    def __init__(self, classifier: "StretchClassifier", lesson: Lesson) -> None:
        self.classifier, self.lesson, self.settings = classifier, lesson, classifier.settings
        self.crops, self.rng = Crops(lesson.windows, self.settings.crops), np.random.default_rng(lesson.seed)
        self.labelled_frames = lesson.windows.lengths.sum() / FRAME_SAMPLES

    def run(self) -> None:
        settings, unlabelled = self.settings, self.settings.unlabelled
        steps = settings.train.total_steps(int(self.labelled_frames) // settings.crops.frames)
        pool = Pool.of(self.lesson.stretches(unlabelled.select), unlabelled) if unlabelled else None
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

    def _learn_labels(self, steps: int) -> None:
        settings, lesson = self.settings, self.lesson
        share = np.clip(self.labelled_frames / settings.full_rate_frames, settings.encoder_rate_share, 1)
        objective = StretchObjective(self.classifier, lesson, float(share) if lesson.pretrained else 1)
        batches = (_tensors(self.crops.batch(settings.train.batch_size, self.rng)) for _ in range(steps))
        Loop(objective, settings.train, steps, lesson.seed, lesson.device).run(lambda _: batches)

    def _correct_shares(self, pool: Pool, strength: float) -> None:
        names, labels = self.lesson.windows.label_names, self.crops.batch(CROPS_TO_COUNT, self.rng)["labels"]
        counts = np.bincount(labels[labels >= 0], minlength=len(names))
        trained_on = normalised(counts @ normalised(self.settings.labels.allowed(names)))
        factors = pool.settings.shares.log_factors(pool.answers(self._classify), trained_on)
        bias = self.classifier.head.bias
        bias.data += torch.from_numpy(strength * factors).to(bias)

    def _self_train(
        self, pool: Pool, own: SelfTrainingSettings, steps: int, count: int, weight: float
    ) -> None:
        lesson, train = self.lesson, self.settings.train
        train = train.model_copy(update={"learning_rate": train.learning_rate * own.rate_share})
        objective = StretchObjective(self.classifier, lesson, 1, weight)
        loop, shares = Loop(objective, train, steps, lesson.seed + 1, lesson.device), None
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
        classifier, lesson = self.classifier, self.lesson

        def probabilities(piece: Tensor) -> Tensor:
            return classifier.logits(lesson.standardise(piece)).softmax(2)

        reach_frames = classifier.encoder.reach_frames
        return np.concatenate(list(apply_along(probabilities, reach_frames, lesson.device)([samples])))


def _tensors(arrays: dict[str, NDArray]) -> Batch:
    return {key: torch.from_numpy(values) for key, values in arrays.items()}
