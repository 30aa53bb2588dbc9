"""The loss of a student: it must give, from a changed window, the answers that its teacher gives from the plain one."""

from collections.abc import Sequence

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Generator, Tensor, nn
from torch.nn import functional

from weeklong.augment.base import uniform
from weeklong.classifiers.stretch import StretchClassifier
from weeklong.classifiers.stretch_objective import StretchObjective, valid_frames
from weeklong.methods.student import StudentSettings
from weeklong.precision import full_precision
from weeklong.training.objective import Batch

LEAST_SHARE = 1e-3
"""A class that is rarer in the cohort is drawn as if it were this common."""


class StudentObjective(StretchObjective):
    """The teacher answers within each step, so nothing passes over the cohort beforehand.

    A batch has `windows` of the cohort in g. It may have labelled `crops` too, with their `lengths` and `labels`.
    """

    replayable = True
    odds: Tensor

    def __init__(
        self,
        student: StretchClassifier,
        teacher: StretchClassifier,
        standardise: nn.Module,
        channels: Sequence[str],
        classes: Sequence[str],
        labels: Sequence[str],
        shares: NDArray[np.floating],
        settings: StudentSettings,
        inherited: bool,
    ) -> None:
        """`shares` are those of the classes in the teacher's answers on the cohort."""
        super().__init__(
            student, standardise, channels, labels, student.settings.labels.allowed(labels, classes)
        )
        self.teacher, self.settings, self.classes = teacher.requires_grad_(False), settings, classes
        self.inherited = inherited
        odds = shares.clip(LEAST_SHARE) ** -settings.balance_power
        self.register_buffer("odds", torch.tensor(odds, dtype=torch.float32))

    def rate_shares(self) -> dict[nn.Module, float]:
        return {self.classifier: self.settings.inherited_rate_share} if self.inherited else {}

    def train(self, mode: bool = True) -> "StudentObjective":
        super().train(mode)
        self.teacher.eval()
        return self

    def forward(self, batch: Batch, generator: Generator) -> dict[str, Tensor]:
        settings, own = self.settings, self.classifier.settings
        with torch.no_grad():
            raw, valid, answers = self._chosen(batch["windows"], generator)
            targets = self._targets(raw, valid, answers, generator)
        windows, all_valid = self.view(raw, settings.augment, settings.drop_share, generator), valid
        if "crops" in batch:
            windows = torch.cat([windows, self.view(batch["crops"], own.augment, own.drop_share, generator)])
            all_valid = torch.cat([valid, valid_frames(batch["crops"], batch["lengths"])])
        logs, labelled = self.classifier.logits(windows, all_valid).log_softmax(2).tensor_split([len(raw)])
        loss = -(targets * logs).sum() / valid.sum()
        if "crops" in batch:
            loss = settings.weight * loss + self.label_loss(labelled, batch["labels"])
        return {"loss": loss} | self._watched(logs.detach(), targets, valid)

    def _chosen(self, windows: Tensor, generator: Generator) -> tuple[Tensor, Tensor, Tensor]:
        """Draw the windows to learn from, those with rare classes more often. Return their frames and answers too."""
        raw, valid = self.teacher.encoder.split_padding(windows)
        answers = self.teacher.logits(self.standardise(raw), valid).softmax(2)
        count = len(windows) // self.settings.candidates
        edges = (((answers * self.odds).sum(2) * valid).sum(1) / valid.sum(1)).cumsum(0)
        points = (torch.arange(count, device=raw.device) + uniform(raw, generator, 1)) / count * edges[-1]
        chosen = torch.searchsorted(edges, points).clamp_max(len(edges) - 1)
        return raw[chosen], valid[chosen], answers[chosen]

    def _targets(self, raw: Tensor, valid: Tensor, answers: Tensor, generator: Generator) -> Tensor:
        """(window, frame, class): the teacher's answers, averaged over views and time, and sharpened."""
        settings = self.settings
        if views := settings.teacher_views:
            changed = self.view(raw.repeat(views, 1, 1), settings.teacher_augment, 0, generator)
            others = self.teacher.logits(changed, valid.repeat(views, 1)).softmax(2)
            answers = answers + others.unflatten(0, (views, -1)).sum(0)
        answers = answers * valid[..., None]
        if settings.smoothing_frames:
            frames = torch.arange(answers.shape[1], device=answers.device)
            with full_precision(answers):
                answers = (
                    -(((frames[:, None] - frames) / settings.smoothing_frames) ** 2) / 2
                ).exp() @ answers
        sharpened = functional.normalize(answers, 1, 2) ** (1 / settings.temperature)
        return functional.normalize(sharpened, 1, 2) * valid[..., None]

    def _watched(self, logs: Tensor, targets: Tensor, valid: Tensor) -> dict[str, Tensor]:
        """Return the curves that show a drift. They are of the chosen windows, in which rare classes are common."""
        count, own = valid.sum(), logs.exp() * valid[..., None]
        watched = {"agreement": ((logs.argmax(2) == targets.argmax(2)) & valid).sum() / count}
        for who, answers in (("share", own), ("teacher_share", targets)):
            shares = answers.sum((0, 1)) / count
            watched |= {f"{who}/{name}": share for name, share in zip(self.classes, shares, strict=True)}
        return watched
