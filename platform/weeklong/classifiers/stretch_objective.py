"""The loss of a classifier along stretches, on labelled crops and on crops with a teacher's answers."""

from collections.abc import Sequence

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Generator, Tensor, nn
from torch.nn import functional

from weeklong.augment.base import apply_chain, uniform
from weeklong.channels import sensor_of
from weeklong.classifiers.stretch_network import StretchNetwork
from weeklong.networks.dilated_numpy import FRAME_SAMPLES
from weeklong.training.objective import Batch, Objective


class StretchObjective(Objective):
    """The cross entropy of each labelled sample under its frame's answer.

    A batch may end in crops that have `targets` (crop, frame, class) and no `labels`.
    """

    allowed: Tensor
    optional: Tensor
    weights: Tensor

    def __init__(
        self,
        classifier: StretchNetwork,
        standardise: nn.Module,
        channels: Sequence[str],
        labels: Sequence[str],
        allowed: NDArray[np.bool_],
        encoder_share: float = 1,
        target_weight: float = 0,
    ) -> None:
        """`allowed` is (label, class): the classes that each of `labels` may mean."""
        super().__init__()
        self.classifier, self.standardise, settings = classifier, standardise, classifier.settings
        self.encoder_share, self.target_weight = encoder_share, target_weight
        self.register_buffer("allowed", torch.tensor(allowed))
        self.register_buffer(
            "weights", torch.tensor([settings.label_weights.get(name, 1.0) for name in labels])
        )
        optional = [sensor_of(name) in settings.optional(channels) for name in channels]
        self.register_buffer("optional", torch.tensor(optional)[:, None])

    def rate_shares(self) -> dict[nn.Module, float]:
        return {self.classifier.encoder: self.encoder_share}

    def forward(self, batch: Batch, generator: Generator) -> dict[str, Tensor]:
        settings, labels = self.classifier.settings, batch["labels"]
        windows = self.view(batch["windows"], generator)
        logits = self.classifier.logits(windows, valid_frames(windows, batch["lengths"]))
        logs, others = logits.log_softmax(2).tensor_split([len(labels)])
        loss = self.label_loss(logs, labels)
        if (targets := batch.get("targets")) is not None:
            gains = targets * torch.lerp(others, others.mean(2, keepdim=True), settings.label_smoothing)
            loss = loss - self.target_weight * gains.sum() / targets.sum().clamp_min(1)
        return {"loss": loss}

    def view(self, raw: Tensor, generator: Generator) -> Tensor:
        """Augment and standardise labelled crops in g."""
        settings = self.classifier.settings
        absent = self.absent(raw, settings.drop_share, generator)
        return self.standardise(apply_chain(settings.augment, raw, generator) * ~absent)

    def absent(self, raw: Tensor, drop_share: float, generator: Generator) -> Tensor:
        """(crop, channel, 1): the optional sensors that a person lacks, or that are dropped. They become zeros."""
        dropped = uniform(raw, generator, len(raw), 1, 1) < drop_share
        return self.optional & (dropped | (raw.abs().amax(2, keepdim=True) == 0))

    def label_loss(self, logs: Tensor, labels: Tensor, smoothing: float | None = None) -> Tensor:
        """From log probabilities (crop, frame, class) and labels (crop, time)."""
        # A label that allows several classes, such as stairs with no direction, gets their sum.
        label_logs = logs[:, :, None].masked_fill(~self.allowed, -1e4).logsumexp(3)
        smoothing = self.classifier.settings.label_smoothing if smoothing is None else smoothing
        gains = self.weights * torch.lerp(label_logs, logs.mean(2, keepdim=True), smoothing)
        # Unlabelled samples pick the column of zeros that is put first.
        picked = functional.pad(gains, (1, 0)).gather(2, labels.unflatten(1, (-1, FRAME_SAMPLES)) + 1)
        return -picked.sum() / (labels >= 0).sum().clamp_min(1)


def valid_frames(crops: Tensor, lengths: Tensor) -> Tensor:
    """(crop, frame): those that begin within each crop's length in samples."""
    return torch.arange(0, crops.shape[-1], FRAME_SAMPLES, device=crops.device) < lengths[:, None]
