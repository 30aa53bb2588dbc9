"""The keys of a recipe."""

from collections.abc import Sequence
from typing import Any, Literal, Self

from pydantic import Field, PositiveFloat, PositiveInt, SerializeAsAny, model_validator

from weeklong.channels import acceleration_channels, gyroscope_channels, sensors
from weeklong.classifiers.base import ClassifierSettings
from weeklong.methods.base import MethodSettings
from weeklong.methods.student import StudentSettings
from weeklong.networks.base import EncoderSettings
from weeklong.recipes.plugins import Parcel, kinds_within
from weeklong.settings import Settings, unset
from weeklong.shards.people import Fingerprint
from weeklong.shards.selection import Selection
from weeklong.shards.windows import Padding
from weeklong.training.optimiser import TrainSettings


class WindowSettings(Settings):
    samples: int = Field(100, ge=2, le=1_000_000)
    hop_samples: PositiveInt = 50
    scoring: Literal["window", "sample"] = "window"
    """Score each whole window by its majority label, or each labelled sample once, padding short stretches."""
    rate_hz: PositiveFloat | None = None
    """Resample the data to this rate. Default: the data's own."""
    sensors: list[str] | None = Field(None, min_length=1)
    """Default: all that the data has."""
    accelerometer: bool = True
    gyroscope: bool = False
    normalise: bool = True
    """Z-score each channel with the statistics of the subjects that the encoder first trains on."""

    @model_validator(mode="after")
    def _some_channel(self) -> Self:
        if not (self.accelerometer or self.gyroscope):
            raise ValueError("accelerometer and gyroscope cannot both be false")
        return self

    def channels(self, available: Sequence[str]) -> list[str]:
        return [
            channel
            for sensor in self.sensors or sensors(available)
            for wanted, names in (
                (self.accelerometer, acceleration_channels),
                (self.gyroscope, gyroscope_channels),
            )
            if wanted
            for channel in names(sensor)
        ]


class PretrainSettings(Settings):
    method: SerializeAsAny[MethodSettings]
    train: TrainSettings = TrainSettings(batch_size=512)
    select: Selection = Selection()
    hop_samples: PositiveInt | None = None
    """Default: `window.hop_samples`."""
    window_samples: int | None = Field(None, ge=2, le=1_000_000, exclude_if=lambda samples: samples is None)
    """For an encoder that takes any length. Default: `window.samples`."""
    adapt: tuple[Literal["steps", "batch_size", "learning_rate"], ...] = Field(
        (), exclude_if=lambda keys: not keys
    )
    """Keys of `train` that `weeklong pretrain` fits to the data and the workers. Setting one takes it out."""


class Recipe(Settings):
    name: str = "custom"
    description: str = ""
    window: WindowSettings = WindowSettings()
    encoder: SerializeAsAny[EncoderSettings] = "conv"  # type: ignore[assignment]
    pretrain: PretrainSettings | None = None
    classifier: SerializeAsAny[ClassifierSettings] = "network"  # type: ignore[assignment]
    chosen_on: tuple[Fingerprint, ...] = unset(())
    """The people on whom a sweep chose these settings. A score on them is not that of unseen people."""

    def __getstate__(self) -> dict[Any, Any]:
        """Wherever Ray sends a recipe, its plug-ins go too."""
        return super().__getstate__() | {"plugins": Parcel(kinds_within(self))}

    @model_validator(mode="after")
    def _margins_need_whole_windows(self) -> Self:
        if self.classifier.margin_samples and self.window.scoring != "window":
            raise ValueError("classifier.context_samples needs window.scoring=window")
        return self

    @model_validator(mode="after")
    def _own_window_needs_any_length(self) -> Self:
        if self.pretrain and self.pretrain.window_samples and not self.encoder.takes_any_length:
            raise ValueError(
                "pretrain.window_samples needs an encoder that takes any length, such as dilated"
            )
        return self

    @property
    def is_student(self) -> bool:
        """Whether its pretraining needs a teacher, and gives a classifier."""
        return self.pretrain is not None and isinstance(self.pretrain.method, StudentSettings)

    @property
    def cutting(self) -> tuple[int, int, Padding | None, int, dict[str, str]]:
        """How labelled windows are cut: their length, hop, padding and margins, and their labels' new names."""
        window, classifier = self.window, self.classifier
        return (
            window.samples,
            window.hop_samples,
            self.padding,
            classifier.margin_samples,
            classifier.label_scheme.renames,
        )

    @property
    def padding(self) -> Padding | None:
        """How a window is filled up at the end of a stretch, if short windows are used at all."""
        if self.window.scoring == "window":
            return None
        return "nan" if self.classifier.masks_padding else "mirror"

    @property
    def prediction_hop_samples(self) -> int:
        """From one window to the next when a recording is classified."""
        return self.window.hop_samples if self.window.scoring == "window" else self.window.samples
