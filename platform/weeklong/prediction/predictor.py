"""What a prediction runs: a classifier along stretches in NumPy, or any other model in PyTorch."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from weeklong.classifiers.pieces import along
from weeklong.inference.numpy_model import NumpyModel
from weeklong.inference.outline import Outline
from weeklong.prediction.seconds import each_second
from weeklong.prediction.sensors import Sensors
from weeklong.prediction.steps import Steps
from weeklong.shards.row import Row
from weeklong.tracking.bundles import bundle_folder, pin_model
from weeklong.workspace import Workspace

PIECE_FRAMES = 600
"""The fastest in NumPy."""


class Predictor(Protocol):
    @property
    def outline(self) -> Outline: ...

    @property
    def digest(self) -> str:
        """Changes with anything that could change the answers."""

    def steps(self, rows: Iterator[Row], sensors: Sensors, embed: bool) -> Iterator[Steps]:
        """With `embed`, they hold embeddings in place of probabilities."""


@dataclass(frozen=True)
class NumpyPredictor(NumpyModel):
    def steps(self, rows: Iterator[Row], sensors: Sensors, embed: bool) -> Iterator[Steps]:
        network = self.network
        function = network.vectors if embed else network.probabilities
        frames = partial(along, function, reach_frames=network.reach_frames, size=PIECE_FRAMES)
        return each_second(frames, rows, sensors)


def open_predictor(workspace: Workspace, uri: str | None, embed: bool = False) -> tuple[Predictor, str]:
    """With a URI that keeps meaning it. None is the newest built-in classifier."""
    folder = bundle_folder(workspace, uri := pin_model(workspace, uri))
    if predictor := NumpyPredictor.load(folder):
        return predictor, uri
    from weeklong.inference.model import Model
    from weeklong.prediction.torch_predictor import TorchPredictor

    model = Model.load(folder)
    if not embed:
        model.require_classifier()
    return TorchPredictor(model), uri
