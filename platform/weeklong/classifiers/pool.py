"""The unlabelled signal that a classifier along stretches learns from, and its own answers as targets."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import scipy  # which loads each of its slow parts at first use
from numpy.typing import NDArray
from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt

from weeklong.classifiers.shares import LEAST_SHARE, ShareSettings, normalised
from weeklong.networks.dilated_numpy import FRAME_SAMPLES
from weeklong.settings import Settings
from weeklong.shards.selection import Selection
from weeklong.shards.windows import Windows

STILL_G = 0.02


class SelfTrainingSettings(Settings):
    teacher_share: float = Field(0.22, gt=0, lt=1)
    """Of the classifier's steps, those on the labels alone, which come first."""
    rounds: PositiveInt = 6
    """The unlabelled signal is answered anew at the start of each."""
    crop_share: float = Field(0.75, gt=0, lt=1)
    """Of a batch, the crops of unlabelled signal."""
    weight: PositiveFloat = 2
    """Of their loss, beside that of the labels."""
    rate_share: PositiveFloat = 0.67
    """Of the classifier's learning rate."""
    temperature: PositiveFloat = 0.5
    """Below 1, answers are sharpened."""
    hold_shares: bool = True
    """Keep each class at the share that it had in the first round, so that none fades or spreads."""

    def sharpened(self, answers: NDArray) -> NDArray:
        return normalised(answers ** (1 / self.temperature) + LEAST_SHARE**2)


class UnlabelledSettings(Settings):
    select: Selection = Selection(hours=100, min_worn_share=0.9)
    """The rows that are held in memory: 2 MB an hour for two sensors."""
    max_still_frames: NonNegativeInt = 300
    """Spells without movement that last this long are left out: nights, or a sensor on a table. 0 keeps all."""
    smoothing_frames: float = Field(1, ge=0)
    """The standard deviation of a Gaussian that smooths the answers over time."""
    shares: ShareSettings = ShareSettings()
    self_training: SelfTrainingSettings | None = SelfTrainingSettings()


@dataclass(frozen=True)
class Pool:
    frames: Windows
    """A window for each frame. Its samples' label is its own number."""
    used: NDArray[np.bool_]
    """The frames outside long still spells."""
    settings: UnlabelledSettings

    @classmethod
    def of(
        cls, stretches: Iterable[tuple[int, NDArray[np.float32]]], settings: UnlabelledSettings
    ) -> "Pool | None":
        """From each stretch's subject, in rising order, and its samples. None if nothing is left of them."""
        whole = [
            (subject, samples[:, : frames * FRAME_SAMPLES])
            for subject, samples in stretches
            if (frames := samples.shape[1] // FRAME_SAMPLES)
        ]
        if not whole:
            return None
        used = np.concatenate([~_still(samples, settings.max_still_frames) for _, samples in whole])
        sizes = np.array([samples.shape[1] for _, samples in whole])
        counts, numbers = sizes // FRAME_SAMPLES, np.arange(len(used))
        frames = Windows(
            signal=np.hstack([samples for _, samples in whole]),
            sample_labels=numbers.repeat(FRAME_SAMPLES),
            window_samples=FRAME_SAMPLES,
            margin_samples=0,
            padding=None,
            label_names=(),
            subject_names=(),
            first=numbers * FRAME_SAMPLES,
            stretch_first=(sizes.cumsum() - sizes).repeat(counts),
            stretch_stop=sizes.cumsum().repeat(counts),
            lengths=np.full(len(used), FRAME_SAMPLES),
            scored=used,
            start_ns=np.zeros_like(numbers),
            subjects=np.repeat([subject for subject, _ in whole], counts),
            labels=np.zeros_like(numbers),
        )
        return cls(frames, used, settings) if used.any() else None

    def answers(self, classify: Callable[[NDArray[np.float32]], NDArray[np.float32]]) -> NDArray[np.float64]:
        """(used frame, class), smoothed within each stretch."""
        edges, sd = np.unique(self.frames.stretch_first)[1:], self.settings.smoothing_frames
        each = map(classify, np.split(self.frames.signal, edges, axis=1))
        smooth = [
            scipy.ndimage.gaussian_filter1d(own, sd, axis=0, mode="nearest") if sd else own for own in each
        ]
        return np.concatenate(smooth, dtype=float)[self.used]


def _still(samples: NDArray[np.float32], least_frames: int) -> NDArray[np.bool_]:
    """The frames that lie in a still spell of at least so many."""
    still = samples.reshape(len(samples), -1, FRAME_SAMPLES).std(2).max(0) < STILL_G
    if not least_frames:
        return np.zeros_like(still)
    size = (least_frames - 1) | 1
    return scipy.ndimage.maximum_filter1d(
        scipy.ndimage.minimum_filter1d(still, size, mode="constant"), size, mode="constant"
    )
