"""An answer for each second of a stretch, from one run of a convolutional network along it."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
import torch
from numpy.typing import NDArray
from pydantic import Field, PositiveFloat
from torch import Generator, Tensor, nn
from torch.nn import functional

from weeklong.augment.base import Chain, apply_chain, uniform
from weeklong.channels import sensor_of, sensors
from weeklong.classifiers.base import Classifier, ClassifierSettings, Lesson
from weeklong.classifiers.crops import Crops, CropSettings
from weeklong.classifiers.labels import LabelScheme
from weeklong.errors import InputError
from weeklong.networks.base import Encoder
from weeklong.networks.dilated import DilatedEncoder
from weeklong.training.loop import Loop
from weeklong.training.objective import Batch, Objective
from weeklong.training.optimiser import TrainSettings


class StretchClassifier(Classifier):
    """Takes windows of any length. A sensor that a person lacks is all zeros."""

    encoder: DilatedEncoder

    def __init__(self, encoder: DilatedEncoder, classes: int, settings: "StretchSettings") -> None:
        super().__init__(encoder, classes)
        self.settings, self.head = settings, nn.Linear(encoder.features, classes)

    def logits(self, held: Tensor, valid: Tensor | None = None) -> Tensor:
        """(batch, frame, class) of a whole number of frames."""
        return self.head(self.encoder.sequences(self.encoder.transform(held), valid)[-1]).float()

    def forward(self, windows: Tensor) -> Tensor:
        frames = self.logits(*self.encoder.split_padding(windows)).softmax(2).transpose(1, 2)
        each_sample = frames[..., None].expand(-1, -1, -1, self.encoder.frame_samples).flatten(2)
        return each_sample[..., : windows.shape[-1]]

    def fit(self, lesson: Lesson) -> None:
        settings, windows, rng = self.settings, lesson.windows, np.random.default_rng(lesson.seed)
        crops = Crops(windows, settings.crops)

        def batch() -> Batch:
            return {
                key: torch.from_numpy(own) for key, own in crops.batch(settings.train.batch_size, rng).items()
            }

        steps = settings.train.total_steps(int(windows.lengths.sum()) // settings.crops.samples)
        loop = Loop(StretchObjective(self, lesson), settings.train, steps, lesson.seed, lesson.device)
        loop.run(lambda _: (batch() for _ in range(steps)))


class StretchObjective(Objective):
    """The cross entropy of each labelled sample under its frame's answer."""

    allowed: Tensor
    optional: Tensor
    weights: Tensor

    def __init__(self, classifier: StretchClassifier, lesson: Lesson) -> None:
        super().__init__()
        self.classifier, self.standardise, settings = classifier, lesson.standardise, classifier.settings
        self.register_buffer("allowed", torch.tensor(settings.labels.allowed(lesson.windows.label_names)))
        weights = [settings.label_weights.get(name, 1.0) for name in lesson.windows.label_names]
        self.register_buffer("weights", torch.tensor(weights))
        optional = [sensor_of(name) in settings.optional(lesson.channels) for name in lesson.channels]
        self.register_buffer("optional", torch.tensor(optional)[:, None])

    def forward(self, batch: Batch, generator: Generator) -> dict[str, Tensor]:
        settings, frame = self.classifier.settings, self.classifier.encoder.frame_samples
        raw, labels = batch["windows"], batch["labels"]
        dropped = self.optional & (uniform(raw, generator, len(raw), 1, 1) < settings.drop_share)
        absent = dropped | (self.optional & (raw.abs().amax(2, keepdim=True) == 0))
        windows = self.standardise(apply_chain(settings.augment, raw, generator) * ~absent)
        valid = torch.arange(0, raw.shape[-1], frame, device=raw.device) < batch["lengths"][:, None]
        logs = self.classifier.logits(windows, valid).log_softmax(2)
        # A label that allows several classes, such as stairs with no direction, gets their sum.
        label_logs = logs[:, :, None].masked_fill(~self.allowed, -1e4).logsumexp(3)
        gains = self.weights * torch.lerp(label_logs, logs.mean(2, keepdim=True), settings.label_smoothing)
        # Unlabelled samples pick the column of zeros that is put first.
        picked = functional.pad(gains, (1, 0)).gather(2, labels.unflatten(1, (-1, frame)) + 1)
        return {"loss": -picked.sum() / (labels >= 0).sum().clamp_min(1)}


class StretchSettings(ClassifierSettings):
    name: str = "stretch"
    masks_padding: ClassVar[bool] = True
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

    @property
    def label_scheme(self) -> LabelScheme:
        return self.labels

    def transition_weights(self, classes: Sequence[str]) -> NDArray[np.float64]:
        lasting = np.isin(classes, self.lasting)
        return np.where(lasting[:, None] & lasting, 1, self.smoothing)

    def optional(self, channels: Sequence[str]) -> list[str]:
        own = [name for name in sensors(channels) if name in self.optional_sensors]
        return own if len(own) < len(sensors(channels)) else []

    def build(self, encoder: Encoder, classes: int) -> Classifier:
        if not isinstance(encoder, DilatedEncoder):
            raise InputError("The classifier stretch needs the encoder dilated.")
        return StretchClassifier(encoder, classes, self)
