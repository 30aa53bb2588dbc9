"""Teacher and student, with or without transformations: SelfHAR (Tang et al. 2021, section 3.2)."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import torch
from numpy.typing import NDArray
from pydantic import Field, PositiveInt
from torch import Generator, Tensor, nn

from weeklong.augment.base import Chain, deal
from weeklong.classifiers.base import Classifier, ReadsUnlabelled, TrainingData, apply_in_batches
from weeklong.classifiers.fitting import Examples, fit
from weeklong.classifiers.network import NetworkClassifier, NetworkSettings
from weeklong.errors import InputError
from weeklong.methods.transformations import Discriminators
from weeklong.networks.base import Encoder
from weeklong.progress import begin_stage
from weeklong.training.objective import Batch, Objective
from weeklong.training.optimiser import TrainSettings

Labelled = tuple[NDArray[np.float32], NDArray[np.float32]]
"""Windows, and their probabilities (window, class)."""


def select_top(parts: Iterable[Labelled], top_k: int, confidence: float) -> Labelled:
    """For each class, the `top_k` windows that most surely show it. Memory does not grow with the stream."""
    waiting: list[Labelled] = []
    for windows, probabilities in parts:
        sure = probabilities.max(1) >= confidence
        waiting.append((windows[sure], probabilities[sure]))
        if sum(len(kept) for kept, _ in waiting[1:]) > top_k * probabilities.shape[1] / 2:
            waiting = [_best(waiting, top_k)]
    return _best(waiting, top_k)


def _best(parts: list[Labelled], top_k: int) -> Labelled:
    windows, probabilities = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(-probabilities.max(1), kind="stable")
    classes = probabilities.argmax(1)[order]
    kept = np.concatenate([order[classes == label][:top_k] for label in range(probabilities.shape[1])])
    return windows[kept], probabilities[kept]


class StudentObjective(Objective):
    def __init__(self, student: NetworkClassifier, settings: "SelfTrainingSettings") -> None:
        super().__init__()
        self.student, self.pool = student, ((), *settings.transformations)
        self.discriminators = Discriminators(
            student.encoder.features, settings.discriminator_hidden, len(settings.transformations)
        )

    def forward(self, batch: Batch, generator: Generator) -> dict[str, Tensor]:
        windows, versions = deal(self.pool, batch["windows"], generator)
        embeddings = self.student.encoder(windows)
        loss = self.student.loss(embeddings, batch["labels"])
        return {
            "loss": loss + self.discriminators.loss(embeddings, versions) if self.discriminators else loss
        }


class SelfTrainingClassifier(NetworkClassifier):
    settings: "SelfTrainingSettings"

    def fit(self, data: TrainingData) -> None:
        settings = self.settings
        data = replace(data, windows=replace(data.windows, embeddings=None))
        teacher = self._fresh(settings.teacher, data, data.seed + 1)
        begin_stage("training the teacher")
        teacher.fit(data)
        begin_stage("labelling with the teacher")
        windows, soft_labels = select_top(
            self._pseudo_label(teacher, data), settings.top_k, settings.confidence
        )
        if not len(windows):
            raise InputError(
                f"The teacher is sure of no window at classifier.confidence={settings.confidence}. "
                "Train it for longer (classifier.teacher.train), or lower that key."
            )

        # The student starts afresh, in the teacher's shape.
        plain = {"thaw": "all", "balance": "none", "train": settings.student_train}
        student = self._fresh(settings.teacher.model_copy(update=plain), data, data.seed + 2, reset=True)
        examples = Examples(windows.__getitem__, soft_labels.argmax(1), soft_labels.__getitem__)
        objective = StudentObjective(student, settings)
        begin_stage("training the student")
        fit(objective, examples, student.settings, data, repeats=len(objective.pool))

        if (settings.hidden, settings.fusion) == (settings.teacher.hidden, settings.teacher.fusion):
            self.heads.load_state_dict(student.heads.state_dict())
        self.thaw(settings.thaw)
        begin_stage("fine-tuning the student")
        super().fit(data)

    def _fresh(
        self, settings: NetworkSettings, data: TrainingData, seed: int, reset: bool = False
    ) -> NetworkClassifier:
        """A new head on this classifier's encoder."""
        torch.manual_seed(seed)
        for module in self.encoder.modules() if reset else ():
            if callable(reset_parameters := getattr(module, "reset_parameters", None)):
                reset_parameters()
        return NetworkClassifier(self.encoder, self.classes, settings).to(data.device)

    def _pseudo_label(self, teacher: NetworkClassifier, data: TrainingData) -> Iterator[Labelled]:
        model = nn.Sequential(data.standardise, teacher.eval())
        return (
            (windows, apply_in_batches(model, windows, data.device))
            for windows in data.unlabelled(self.settings.unlabelled_hours)
        )


class SelfTrainingSettings(ReadsUnlabelled, NetworkSettings):
    """The inherited keys are those of the last stage, in which the student is fine-tuned on true labels."""

    name: str = "self-training"
    teacher: NetworkSettings = NetworkSettings(hidden=[1024], thaw="all")
    confidence: float = Field(0.5, ge=0, le=1)
    top_k: int = Field(10_000, ge=1, le=1_000_000)
    transformations: tuple[Chain, ...] = ()
    """The student also learns to tell these apart, and sees each window once as it is and once under each."""
    discriminator_hidden: PositiveInt = 256
    student_train: TrainSettings = TrainSettings()

    @property
    def frozen(self) -> bool:
        return False

    def build(self, encoder: Encoder, classes: int) -> Classifier:
        return SelfTrainingClassifier(encoder, classes, self)
