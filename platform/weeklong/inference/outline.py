"""What a prediction must know of a model. Unlike the card, with its recipe, this needs no PyTorch."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from weeklong.prepare.settings import RULES, preparation_for_model
from weeklong.shards.manifest import Stored
from weeklong.shards.reader import ShardSet

if TYPE_CHECKING:
    from weeklong.recipes.schema import WindowSettings

FORMAT_VERSION = 3
"""Of a model's bundle, which is these two files."""
CARD_NAME = "bundle.json"
WEIGHTS_NAME = "weights.safetensors"


def assumptions_of(recipe: Mapping[str, Any]) -> list[str]:
    """Return what a classifier of this stored recipe takes for granted, and a reader of its results must know.

    This does not hold for a built-in model, whose cohort was its labelled data.
    """
    if recipe["pretrain"] and recipe["pretrain"]["method"]["name"] == "student":
        return [
            "A student is fitted to its cohort: it may miss an activity that is rare there more than its teacher does."
        ]
    unlabelled = recipe["classifier"].get("unlabelled") if recipe["classifier"]["name"] == "stretch" else None
    if not (unlabelled and unlabelled["shares"]["power"]):
        return []
    return [
        "Where there is more unlabelled signal than labelled, the model takes on its class shares: "
        "an activity that is rare there is reported less readily in everyone."
    ]


class ModelInput(Stored):
    rate_hz: float
    channels: list[str]
    mean: list[float]
    std: list[float]
    preparation: dict[str, Any] = {}
    """How its training data was prepared: whether sensors were turned, what found the mounting, and the other
    steps that were switched from their defaults. Releases before 0.3 often did not record the first."""

    @classmethod
    def from_data(
        cls, window: "WindowSettings", datasets: Sequence[ShardSet], optional: Sequence[str] = ()
    ) -> "ModelInput":
        """Pools the statistics of exactly the subjects in `datasets`. A data set may lack an `optional` sensor."""
        manifest = datasets[0].manifest
        channels = window.channels(manifest.channels)
        places = [data.channel_indices(channels, optional) for data in datasets]
        mean, std = np.zeros(len(channels)), np.ones(len(channels))
        if window.normalise:
            shards = [(shard, at) for data, at in zip(datasets, places, strict=True) for shard in data.shards]
            weights = [shard.samples for shard, _ in shards]
            means = np.array([np.take([*shard.mean, 0], at) for shard, at in shards])
            variances = np.array([np.take([*shard.variance, 0], at) for shard, at in shards])
            mean = np.average(means, axis=0, weights=weights)
            std = np.sqrt(np.average(variances + (means - mean) ** 2, axis=0, weights=weights))
            std[std < 1e-6] = 1
        return cls(
            rate_hz=manifest.rate_hz,
            channels=channels,
            mean=mean.tolist(),
            std=std.tolist(),
            preparation=preparation_for_model(manifest, channels),
        )


@dataclass(frozen=True)
class Outline:
    input: ModelInput
    label_names: list[str]
    """Empty for an encoder."""
    transitions: list[list[int]]
    transition_weights: NDArray[np.float64]
    optional_sensors: list[str]
    along_stretch: bool
    window_samples: int
    input_samples: int
    """With any context on both sides."""
    simulated: bool
    assumptions: Sequence[str] = ()

    def ingest_options(self, reorient: bool | None = None, calibrate: bool | None = None) -> dict[str, Any]:
        """Return how raw files are prepared for it: as its training data was, but for what the user asks."""
        asked = {"reorient": reorient, "calibrate": calibrate}
        options = self.input.preparation | {key: value for key, value in asked.items() if value is not None}
        if "reorient" not in options:
            options["tables_as_stored"] = True
        if reorient and options.get("mounting") == RULES:
            del options["mounting"]
        if optional := self.optional_sensors:
            options |= {"channels": tuple(self.input.channels), "optional_sensors": tuple(optional)}
        return options
