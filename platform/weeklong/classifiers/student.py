"""The loss of a student: from a changed window, it must give the answers that were given for the plain one."""

import copy
from collections.abc import Sequence
from typing import Self

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Generator, Tensor, nn
from torch.nn import functional

from weeklong.augment.base import apply_chain, uniform
from weeklong.classifiers.stretch import StretchClassifier
from weeklong.classifiers.stretch_objective import StretchObjective, valid_frames
from weeklong.methods.momentum import follow, frozen_copy
from weeklong.methods.student import StudentSettings
from weeklong.networks.dilated import in_whole_frames
from weeklong.networks.dilated_numpy import FRAME_SAMPLES
from weeklong.training.objective import Batch

LEAST_SHARE = 1e-3
"""A class that is rarer in the cohort is drawn as if it were this common."""
INSERT_FRAMES = (2, 12)


class StudentObjective(StretchObjective):
    """The answers are made within each step, so nothing passes over the cohort beforehand.

    A batch has `windows` of the cohort in g. It may have labelled `crops` too, with their `lengths` and `labels`.
    In stage 0, a student of another size imitates the teacher. In stage 1 it learns from `follower`.
    What is trained is `classifier`, a copy. The weights of `student` lie between that copy's and those of `start`,
    which it had when stage 1 began.
    """

    replayable = True
    odds: Tensor
    lasting: Tensor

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
        steps: int,
        inherits: bool,
    ) -> None:
        """`shares` are those of the classes in the teacher's answers. With `inherits`, the student is its copy."""
        allowed = student.settings.labels.allowed(labels, classes)
        super().__init__(copy.deepcopy(student), standardise, channels, labels, allowed)
        self.teacher, self.follower = frozen_copy(teacher), frozen_copy(student)
        self.student, self.start = student.requires_grad_(False), frozen_copy(student)
        self._moved_share = 1 if labels else settings.moved_share_without_labels
        self.settings, self.classes, self.stage = settings, classes, int(inherits)
        self._rate_share = settings.rate_share_without_labels if inherits and not labels else 1
        self._imitation_share = 0 if inherits else settings.imitation_share
        self._momentum = max(1 - settings.follow_times / max(steps * (1 - self._imitation_share), 1), 0)
        odds = shares.clip(LEAST_SHARE) ** -settings.balance_power
        self.register_buffer("odds", torch.tensor(odds, dtype=torch.float32))
        self.register_buffer("lasting", torch.tensor(np.isin(classes, student.settings.lasting)))

    def rate_shares(self) -> dict[nn.Module, float]:
        return {self.classifier: self._rate_share}

    def before_step(self, progress: float) -> None:
        if not self.stage and progress >= self._imitation_share:
            self.stage = 1
            self.train()
        if self.stage:
            follow(self.follower, self.classifier, self._momentum)
        else:
            self.follower.load_state_dict(self.classifier.state_dict())

    def after_step(self) -> None:
        """Set `student` to `start`, and move it towards `classifier`. During imitation, all three are the same."""
        if self.stage:
            follow(self.student, self.start, 0)
            follow(self.student, self.classifier, 1 - self._moved_share)
        else:
            for network in (self.start, self.student):
                network.load_state_dict(self.classifier.state_dict())

    def train(self, mode: bool = True) -> Self:
        """A trained network keeps its batch statistics, or it would take on whatever the cohort mostly does."""
        super().train(False)
        self.classifier.train(mode and not self.stage)
        return self

    def forward(self, batch: Batch, generator: Generator) -> dict[str, Tensor]:
        settings = self.settings
        with torch.no_grad():
            raw, valid, answers = self._chosen(batch["windows"], generator)
            raw, answers = self._with_inserts(raw, valid, answers, generator)
            absent = self.absent(raw, settings.drop_share, generator)
            windows = self.standardise(apply_chain(settings.augment, raw, generator) * ~absent)
            teachers_logits = self.teacher.logits(windows, valid)
            targets = self._targets(answers, teachers_logits) * valid[..., None]
        all_windows, all_valid = windows, valid
        if "crops" in batch:
            all_windows = torch.cat([windows, self.view(batch["crops"], generator)])
            all_valid = torch.cat([valid, valid_frames(batch["crops"], batch["lengths"])])
        logs, labelled = (
            self.classifier.logits(all_windows, all_valid).log_softmax(2).tensor_split([len(raw)])
        )
        loss = -(targets * logs).sum() / valid.sum()
        if "crops" in batch:
            loss = settings.weight * loss + self.label_loss(labelled, batch["labels"])
        return {"loss": loss} | self._watched(logs.detach(), teachers_logits, valid)

    def _chosen(self, windows: Tensor, generator: Generator) -> tuple[Tensor, Tensor, Tensor]:
        """Draw the windows to learn from, those with rare classes more often. Return their frames and answers too."""
        raw, valid = in_whole_frames(windows)
        answers = (
            (self.follower if self.stage else self.teacher).logits(self.standardise(raw), valid).softmax(2)
        )
        count = len(windows) // self.settings.candidates
        edges = (((answers * self.odds).sum(2) * valid).sum(1) / valid.sum(1)).cumsum(0)
        points = (torch.arange(count, device=raw.device) + uniform(raw, generator, 1)) / count * edges[-1]
        chosen = torch.searchsorted(edges, points).clamp_max(len(edges) - 1)
        return raw[chosen], valid[chosen], answers[chosen]

    def _with_inserts(
        self, raw: Tensor, valid: Tensor, answers: Tensor, generator: Generator
    ) -> tuple[Tensor, Tensor]:
        """Replace some seconds, and their answers, by those of another window that has the same sensors."""
        middle, length, chance = uniform(raw, generator, 3, len(raw), 1)
        (fewest, most), frames = INSERT_FRAMES, torch.arange(valid.shape[1], device=raw.device)
        recorded = raw.abs().amax(2) > 0
        inside = 2 * (frames - len(frames) * middle).abs() < fewest + (most - fewest) * length
        inside &= valid & valid.roll(1, 0) & (chance < self.settings.insert_share)
        inside &= (recorded == recorded.roll(1, 0)).all(1, keepdim=True)
        samples = inside[..., None].expand(-1, -1, FRAME_SAMPLES).flatten(1)[:, None]
        return torch.where(samples, raw.roll(1, 0), raw), torch.where(
            inside[..., None], answers.roll(1, 0), answers
        )

    def _targets(self, answers: Tensor, teachers_logits: Tensor) -> Tensor:
        """Sharpen the answers. The lasting classes count as one, which is divided as in `teachers_logits`.

        Left to itself, a student takes reclining for lying, and gives all of a thigh's lying and sitting to
        one of the two.
        """
        power, lasting = 1 / self.settings.temperature, self.lasting
        together = (answers * lasting).sum(2, keepdim=True) ** power
        divided = together * teachers_logits.masked_fill(~lasting, -1e4).softmax(2)
        return functional.normalize(torch.where(lasting, divided, answers**power), 1, 2, eps=1e-30)

    def _watched(self, logits: Tensor, teachers_logits: Tensor, valid: Tensor) -> dict[str, Tensor]:
        """Return the curves that show a drift. They are of the chosen windows, in which rare classes are common."""
        count, answers = valid.sum(), {"share": logits.argmax(2), "teacher_share": teachers_logits.argmax(2)}
        watched = {"agreement": ((answers["share"] == answers["teacher_share"]) & valid).sum() / count}
        for who, own in answers.items():
            each = (own[..., None] == torch.arange(len(self.classes), device=own.device)) & valid[..., None]
            shares = each.sum((0, 1)) / count
            watched |= {f"{who}/{name}": share for name, share in zip(self.classes, shares, strict=True)}
        return watched
