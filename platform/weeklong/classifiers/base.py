"""What every classifier is."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np
import torch
from numpy.typing import NDArray
from pydantic import PositiveFloat
from torch import Tensor, nn

from weeklong.classifiers.labels import LabelScheme
from weeklong.classifiers.pieces import Frames, along
from weeklong.networks.base import Encoder
from weeklong.settings import Choice, Settings, unset
from weeklong.shards.selection import Selection
from weeklong.shards.windows import Windows

VALUES_AT_ONCE = 2**16
"""Input values a batch when nothing is trained: small enough for the activations to stay in cache."""
PIECE_FRAMES = 2400
"""Few enough for the activations to stay in cache, and enough for the overlap to cost little."""


def batch_slices(
    count: int, window_values: int, device: torch.device, values_at_once: int = VALUES_AT_ONCE
) -> Iterator[slice]:
    size = max(values_at_once * (64 if device.type == "cuda" else 1) // window_values, 1)
    return (slice(first, first + size) for first in range(0, count, size))


@torch.no_grad()
def apply_in_batches(
    function: Callable[[Tensor], Tensor],
    windows: Windows | NDArray,
    device: torch.device,
    values_at_once: int = VALUES_AT_ONCE,
) -> NDArray:
    cut = windows.cut if isinstance(windows, Windows) else windows.__getitem__
    parts = batch_slices(len(windows), cut(slice(1)).size, device, values_at_once)
    return np.concatenate(
        [function(torch.tensor(cut(part), device=device)).float().cpu().numpy() for part in parts]
    )


def apply_along(
    function: Callable[[Tensor], Tensor], reach_frames: int, device: torch.device, size: int | None = None
) -> Frames:
    """`function` maps (1, channel, time) to (1, frame, value). `size` is the frames that a piece answers for."""

    @torch.no_grad()
    def run(samples: NDArray[np.float32]) -> NDArray[np.float32]:
        return function(torch.tensor(samples, device=device)[None])[0].float().cpu().numpy()

    size = size or PIECE_FRAMES * (64 if device.type == "cuda" else 1)
    return partial(along, run, reach_frames=reach_frames, size=size)


@dataclass(frozen=True)
class TrainingData:
    """All that a classifier may learn from. It holds training subjects only."""

    windows: Windows
    standardise: nn.Module
    seed: int
    device: torch.device
    unlabelled: Callable[[float], Iterator[NDArray[np.float32]]]
    """One pass over so many hours of the windows that may be used without their labels, a few thousand at a time."""
    pretrained: bool = False
    channels: Sequence[str] = ()
    stretches: Callable[[Selection], Iterable[tuple[int, NDArray[np.float32]]]] = lambda _: ()
    """The same signal as gap-free runs (channel, time) of the selected rows, each with its subject's number."""

    def normalised(self, windows: NDArray[np.float32]) -> Tensor:
        return self.standardise(torch.from_numpy(windows).to(self.device))

    def embed(self, encoder: Encoder, windows: Windows | NDArray[np.float32]) -> NDArray[np.float32]:
        """What a frozen encoder makes of the windows."""
        if isinstance(windows, Windows) and windows.embeddings is not None:
            return windows.embeddings
        return apply_in_batches(nn.Sequential(self.standardise, encoder.eval()), windows, self.device)

    def sample_unlabelled(self, most: int, hours: float) -> NDArray[np.float32]:
        """A uniform sample of the unlabelled windows, in bounded memory."""
        rng = np.random.default_rng(self.seed)
        kept, draws = self.windows.cut(slice(0)), np.zeros(0)
        for windows in self.unlabelled(hours):
            kept, draws = np.concatenate([kept, windows]), np.concatenate([draws, rng.random(len(windows))])
            if len(draws) > 2 * most:
                best = np.argsort(draws)[:most]
                kept, draws = kept[best], draws[best]
        return kept[np.argsort(draws)[:most]]


class Classifier(nn.Module):
    """Maps normalised windows to class probabilities: (batch, class), or (batch, class, time) for each sample.

    Its whole state is in `state_dict`.
    """

    def __init__(self, encoder: Encoder, classes: int) -> None:
        super().__init__()
        self.encoder, self.classes = encoder, classes

    def fit(self, data: TrainingData) -> None:
        raise NotImplementedError

    def classify(self, embeddings: Tensor) -> Tensor:
        raise NotImplementedError

    def forward(self, windows: Tensor) -> Tensor:
        return self.classify(self.encoder(windows))


class ReadsUnlabelled(Settings):
    """For the settings of a classifier that passes over unlabelled windows."""

    unlabelled_hours: PositiveFloat = unset(200.0)
    """What a fold reads, spread evenly over the subjects."""

    @property
    def hours_key(self) -> str:
        return "unlabelled_hours"

    @property
    def uses_unlabelled(self) -> bool:
        return True


class ClassifierSettings(Choice):
    package: ClassVar[str] = "weeklong.classifiers"
    masks_padding: ClassVar[bool] = False
    """Whether padding comes as NaN. Otherwise a short window is filled with its mirror image."""
    labels_each_sample: ClassVar[bool] = False
    """Whether it learns from each sample's label. Otherwise from one for each window."""
    along_stretch: ClassVar[bool] = False
    """Whether it runs along whole stretches. Windows are then only the spans that are labelled and scored."""

    @property
    def uses_unlabelled(self) -> bool:
        return False

    @property
    def hours_key(self) -> str | None:
        """Its key that limits the hours of unlabelled signal, if it has one."""
        return None

    @property
    def label_scheme(self) -> LabelScheme:
        return LabelScheme()

    def transition_weights(self, classes: Sequence[str]) -> NDArray[np.float64]:
        """(from, to): how much the counted changes of activity weigh in smoothing, beside its own answers."""
        return np.ones((len(classes), len(classes)))

    def optional(self, channels: Sequence[str]) -> list[str]:
        """The sensors among these channels that it can do without."""
        return []

    @property
    def frozen(self) -> bool:
        """Whether fitting leaves the encoder as it is and needs only its embeddings."""
        return False

    @property
    def margin_samples(self) -> int:
        """What it wants to see on each side of a window. Beyond a stretch, its end sample is held."""
        return 0

    def build(self, encoder: Encoder, classes: int) -> Classifier:
        raise NotImplementedError
