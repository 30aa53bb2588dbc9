"""A label for each frame of a long window, as in SelfPAB (Logacjov et al., section 3.2)."""

from collections.abc import Callable
from typing import ClassVar, Literal

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from pydantic import Field, PositiveInt
from torch import Generator, Tensor, nn
from torch.nn import functional

from weeklong.classifiers.base import Classifier, TrainingData
from weeklong.classifiers.fitting import Examples, FitSettings, fit
from weeklong.classifiers.network import Thawing
from weeklong.errors import InputError
from weeklong.networks.base import Encoder, FrameEncoder
from weeklong.networks.layers import mlp
from weeklong.recordings.recording import UNLABELLED
from weeklong.shards.windows import Windows
from weeklong.training.objective import Batch, Objective


class FrameClassifier(Thawing):
    encoder: FrameEncoder

    def __init__(self, encoder: FrameEncoder, classes: int, settings: "FramesSettings") -> None:
        super().__init__(encoder, classes)
        self.settings = settings
        self.layer_weights = nn.Parameter(torch.zeros(encoder.outputs if settings.layer_sum else 1))
        self.head = mlp([encoder.features, *settings.hidden, classes], settings.dropout)
        self.thaw("all")

    def frame_logits(self, windows: Tensor) -> Tensor:
        """(batch, class, frame). The layers' weights are kept positive and adding up to 1."""
        layers = self.encoder.frames(windows)[-len(self.layer_weights) :]
        mixed = sum(
            weight * layer for weight, layer in zip(self.layer_weights.softmax(0), layers, strict=True)
        )
        return self.head(mixed).float().transpose(1, 2)

    def forward(self, windows: Tensor) -> Tensor:
        nearest = self.encoder.frame_of_each_sample(windows.shape[-1], windows.device)
        return self.frame_logits(windows).softmax(1)[..., nearest]

    def fit(self, data: TrainingData) -> None:
        windows = data.windows
        examples = Examples(
            windows.cut,
            windows.labels,
            lambda chosen: windows.cut_labels(chosen).astype(np.int64),
            weights=sliding_weights(windows),
        )
        fit(FrameObjective(self), examples, self.settings, data)


def sliding_weights(windows: Windows) -> Callable[[NDArray[np.intp]], NDArray[np.float32]]:
    """(window, time) of some windows. Over all, each labelled sample weighs the same, and a window 1 on average.

    A sample of a long stretch lies in many overlapping windows, and one of a short stretch in few.
    """
    labelled = windows.own_labels() != UNLABELLED
    weights = (labelled * len(windows) / (labelled.sum() * windows.coverage().clip(1))).astype(np.float32)
    view, time = sliding_window_view(weights, windows.window_samples), np.arange(windows.window_samples)
    return lambda chosen: view[windows.first[chosen]] * (time < windows.lengths[chosen, None])


class FrameObjective(Objective):
    def __init__(self, classifier: FrameClassifier) -> None:
        super().__init__()
        self.classifier = classifier

    def before_step(self, progress: float) -> None:
        self.classifier.thaw("all" if progress >= self.classifier.settings.thaw_after else 0)

    def forward(self, batch: Batch, generator: Generator) -> dict[str, Tensor]:
        """The cross entropy of each labelled sample under its nearest frame's prediction."""
        windows, labels = batch["windows"], batch["labels"]
        nearest = self.classifier.encoder.frame_of_each_sample(windows.shape[-1], windows.device)
        logs = self.classifier.frame_logits(windows).log_softmax(1)[..., nearest]
        losses = functional.nll_loss(logs, labels, ignore_index=UNLABELLED, reduction="none")
        return {"loss": (losses * batch["weights"]).sum(1).mean()}


class FramesSettings(FitSettings):
    name: str = "frames"
    masks_padding: ClassVar[bool] = True
    labels_each_sample: ClassVar[bool] = True
    balance: Literal["none", "replicate"] = "none"
    hidden: list[PositiveInt] = [1028]
    dropout: float = Field(0.0, ge=0, lt=1)
    layer_sum: bool = True
    """Use a learned weighted sum of the encoder's layers, not only its last."""
    thaw_after: float = Field(0.75, ge=0, le=1)
    """The share of the steps for which the encoder stays frozen."""

    def build(self, encoder: Encoder, classes: int) -> Classifier:
        if not isinstance(encoder, FrameEncoder):
            raise InputError(
                "The classifier frames needs the encoder spectrogram, transformer or deepconvlstm."
            )
        return FrameClassifier(encoder, classes, self)
