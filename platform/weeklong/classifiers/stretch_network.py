"""The network of a classifier along stretches, and the settings by which it is trained."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PositiveFloat
from torch import Tensor, nn

from weeklong.augment.base import Chain
from weeklong.channels import optional_among
from weeklong.classifiers.base import Classifier, ClassifierSettings
from weeklong.classifiers.crops import CropSettings
from weeklong.classifiers.labels import LabelScheme
from weeklong.classifiers.pieces import lasting_weights
from weeklong.classifiers.pool import UnlabelledSettings
from weeklong.networks.dilated import DilatedEncoder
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


class StretchNetwork(Classifier):
    """Takes windows of any length. A sensor that a person lacks is all zeros."""

    encoder: DilatedEncoder

    def __init__(self, encoder: DilatedEncoder, classes: int, settings: StretchTraining) -> None:
        super().__init__(encoder, classes)
        self.settings, self.head = settings, nn.Linear(encoder.features, classes)

    def logits(self, held: Tensor, valid: Tensor | None = None) -> Tensor:
        """(batch, frame, class) of a whole number of frames."""
        return self.head(self.encoder.sequences(self.encoder.transform(held), valid)[-1]).float()

    def forward(self, windows: Tensor) -> Tensor:
        frames = self.logits(*self.encoder.split_padding(windows)).softmax(2).transpose(1, 2)
        each_sample = frames[..., None].expand(-1, -1, -1, self.encoder.frame_samples).flatten(2)
        return each_sample[..., : windows.shape[-1]]
