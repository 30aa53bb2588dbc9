"""How a finished classifier along stretches is fine-tuned on a study's own labels, without losing what it knew.

It learns slowly, with its normalisation fixed, and its weights then move only part of the way from the old to the new.
Classes that the study has not labelled take no part in the loss. Nor does it learn how common each class is among
the labels, since a few labels of each would teach that stairs are as common as sitting.
"""

from collections.abc import Sequence

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Generator, Tensor, nn

from weeklong.classifiers.base import TrainingData
from weeklong.classifiers.crops import Crops
from weeklong.classifiers.stretch_network import StretchNetwork
from weeklong.classifiers.stretch_objective import StretchObjective, valid_frames
from weeklong.networks.dilated_numpy import FRAME_SAMPLES
from weeklong.training.loop import Loop
from weeklong.training.objective import Batch

STEPS, LEARNING_RATE, BATCH_SIZE = 200, 0.001, 32
NEW_CLASS_RATE = 10
"""The head learns so much faster if it has a new class."""
MOVED_SHARES, LABELLED_FRAMES = (0.2, 0.6), (4, 60)
"""The weights move from the old to the new by a share that grows with the labelled frames of a class."""
NEW_CLASS_BIAS = -2.0
CROPS_TO_COUNT = 512


def adapt(
    classifier: StretchNetwork,
    classes: Sequence[str],
    start: StretchNetwork,
    known: Sequence[str],
    known_frames: NDArray,
    data: TrainingData,
) -> None:
    """Fit `classifier` from `start`, whose classes are `known`, and which saw so many frames of each."""
    settings, places = classifier.settings, [classes.index(name) for name in known]
    classifier.encoder.load_state_dict(start.encoder.state_dict())
    with torch.no_grad():
        classifier.head.weight.zero_()[places] = start.head.weight.to(data.device)
        classifier.head.bias.fill_(NEW_CLASS_BIAS)[places] = start.head.bias.to(data.device)
    before = {name: value.clone() for name, value in classifier.state_dict().items()}

    crops, rng = Crops(data.windows, settings.crops), np.random.default_rng(data.seed)
    labels, allowed = data.windows.label_names, settings.labels.allowed(data.windows.label_names, classes)
    drawn = crops.batch(CROPS_TO_COUNT, rng)["labels"]
    now = np.bincount(drawn[drawn >= 0], minlength=len(labels)) @ (
        allowed / allowed.sum(1, keepdims=True).clip(1)
    )
    then = np.full(len(classes), np.median(known_frames))
    then[places] = known_frames.clip(1)
    offsets = np.where(now > 0, np.log(now.clip(1)) - (1 - settings.crops.balance_power) * np.log(then), -30)
    has_new = len(classes) > len(known)
    objective = _Adapting(
        classifier, data.standardise, data.channels, labels, allowed, 1 / NEW_CLASS_RATE if has_new else 1
    )
    objective.register_buffer("offsets", torch.tensor(offsets, dtype=torch.float32))
    changes = {"steps": STEPS, "epochs": None, "batch_size": BATCH_SIZE, "weight_decay": 0.0}
    train = settings.train.model_copy(
        update=changes | {"learning_rate": LEARNING_RATE * (NEW_CLASS_RATE if has_new else 1)}
    )
    batches = (
        {key: torch.from_numpy(own) for key, own in crops.batch(BATCH_SIZE, rng).items()}
        for _ in range(STEPS)
    )
    Loop(objective, train, STEPS, data.seed, data.device).run(lambda _: batches)

    if has_new:  # its weights fit the new encoder alone, so going part of the way back would lose it
        return
    frames = data.windows.lengths.sum() / FRAME_SAMPLES / len(np.unique(data.windows.labels))
    moved = float(np.interp(np.log(frames), np.log(LABELLED_FRAMES), MOVED_SHARES))
    with torch.no_grad():
        for name, value in classifier.state_dict().items():
            if value.is_floating_point():
                value.lerp_(before[name], 1 - moved)


class _Adapting(StretchObjective):
    offsets: Tensor
    """Added to the logits in training. They stand for how common each class is among the labels."""

    def train(self, mode: bool = True) -> "_Adapting":
        super().train(mode)
        for layer in self.modules():
            if isinstance(layer, nn.BatchNorm1d | nn.BatchNorm2d):
                layer.eval()
        return self

    def forward(self, batch: Batch, generator: Generator) -> dict[str, Tensor]:
        windows = self.view(batch["windows"], generator)
        logits = self.classifier.logits(windows, valid_frames(windows, batch["lengths"]))
        return {"loss": self.label_loss((logits + self.offsets).log_softmax(2), batch["labels"], smoothing=0)}
