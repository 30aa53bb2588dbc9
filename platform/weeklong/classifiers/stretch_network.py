"""The network of a classifier along stretches, and the settings by which it is trained."""

from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np
import torch
from numpy.typing import NDArray
from pydantic import Field, PositiveFloat
from torch import Tensor, nn
from torch.nn import functional

from weeklong.augment.base import Chain
from weeklong.channels import optional_among
from weeklong.classifiers.base import Classifier, ClassifierSettings, apply_along
from weeklong.classifiers.crops import CropSettings
from weeklong.classifiers.labels import LabelScheme
from weeklong.classifiers.pieces import Frames, lasting_weights
from weeklong.classifiers.pool import UnlabelledSettings
from weeklong.networks.base import FrameEncoder
from weeklong.networks.dilated import DilatedEncoder, in_whole_frames
from weeklong.networks.dilated_numpy import FRAME_SAMPLES
from weeklong.training.optimiser import TrainSettings


class StretchTraining(ClassifierSettings):
    masks_padding: ClassVar[bool] = True
    labels_each_sample: ClassVar[bool] = True
    along_stretch: ClassVar[bool] = True
    labels: LabelScheme = LabelScheme()
    label_weights: dict[str, PositiveFloat] = {}
    """In the loss, where not 1: for a rare activity that is otherwise missed in new people."""
    optional_sensors: list[str] = []
    """Those that a person may lack."""
    drop_share: float = Field(0.5, ge=0, le=1)
    """Of the crops, those that are trained on without the optional sensors."""
    crops: CropSettings = CropSettings()
    augment: Chain = ()
    """Labels stay where they are, so these must not move samples far in time."""
    label_smoothing: float = Field(0.02, ge=0, lt=1)
    smoothing: float = Field(0.15, ge=0)
    """The weight of the transitions. The network has seen the context already, so 1 would count it twice."""
    lasting: list[str] = []
    """Classes that last longer than the network sees. Transitions among them keep the weight 1."""
    train: TrainSettings = TrainSettings(batch_size=32)
    """An example is a crop."""
    encoder_rate_share: float = Field(0.2, gt=0, le=1)
    full_rate_frames: PositiveFloat = 3600
    """With fewer labelled frames, a pretrained encoder learns them that much slower, down to `encoder_rate_share`."""
    unlabelled: UnlabelledSettings | None = None

    @property
    def uses_unlabelled(self) -> bool:
        return self.unlabelled is not None

    @property
    def hours_key(self) -> str | None:
        return "unlabelled.select.hours" if self.unlabelled else None

    @property
    def label_scheme(self) -> LabelScheme:
        return self.labels

    def transition_weights(self, classes: Sequence[str]) -> NDArray[np.float64]:
        return lasting_weights(classes, self.lasting, self.smoothing)

    def optional(self, channels: Sequence[str]) -> list[str]:
        return optional_among(channels, self.optional_sensors)


def frame_vectors(encoder: FrameEncoder, held: Tensor, valid: Tensor | None = None) -> Tensor:
    """Return (batch, frame, features) for frames of FRAME_SAMPLES, whatever the encoder's own frames are.

    Each sample has the vector of the encoder's nearest frame, and a frame has the mean of its samples'.
    """
    if isinstance(encoder, DilatedEncoder):
        return encoder.sequences(encoder.transform(held), valid)[-1]
    samples = held.shape[-1]
    held = functional.pad(held, (0, max(encoder.frame_samples - samples, 0)), "replicate")
    starts = torch.arange(
        0, held.shape[-1] - encoder.frame_samples + 1, encoder.hop_samples, device=held.device
    )
    own_valid = (starts >= 0).expand(len(held), -1) if valid is None else valid[:, starts // FRAME_SAMPLES]
    vectors = encoder.sequences(encoder.transform(held), own_valid)[-1]
    nearest = encoder.frame_of_each_sample(held.shape[-1], held.device)[:samples]
    return vectors[:, nearest].unflatten(1, (-1, FRAME_SAMPLES)).mean(2)


def along_stretches(
    function: Callable[[Tensor], Tensor],
    encoder: FrameEncoder,
    settings: StretchTraining,
    device: torch.device,
) -> Frames:
    """Run `function` along a stretch in pieces. An encoder that sees its whole window gets pieces as long as a crop."""
    if encoder.reach_samples is None:
        reach_frames = settings.crops.frames // 4
        return apply_along(function, reach_frames, device, settings.crops.frames - 2 * reach_frames)
    return apply_along(function, -(-encoder.reach_samples // FRAME_SAMPLES), device)


class StretchNetwork(Classifier):
    """Takes windows of any length. A sensor that a person lacks is all zeros."""

    encoder: FrameEncoder

    def __init__(self, encoder: FrameEncoder, classes: int, settings: StretchTraining) -> None:
        super().__init__(encoder, classes)
        self.settings, self.head = settings, nn.Linear(encoder.features, classes)

    def logits(self, held: Tensor, valid: Tensor | None = None) -> Tensor:
        """(batch, frame, class) of a whole number of frames."""
        return self.head(frame_vectors(self.encoder, held, valid)).float()

    def forward(self, windows: Tensor) -> Tensor:
        frames = self.logits(*in_whole_frames(windows)).softmax(2).transpose(1, 2)
        each_sample = frames[..., None].expand(-1, -1, -1, FRAME_SAMPLES).flatten(2)
        return each_sample[..., : windows.shape[-1]]
