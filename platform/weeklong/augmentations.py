"""The augmentations by themselves, for the user's own training loop.

Each takes a batch (batch, channel, time) and a `torch.Generator`, and changes each window by its own draw.
"""

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from weeklong.augment.base import Augmentation, OneOf, apply_chain
from weeklong.augment.device import HalfRate, Lag, Mirror, Miscalibration, Placement
from weeklong.augment.magnitude import Jitter, MagnitudeWarp, Negate, Scaling, ShuffleChannels
from weeklong.augment.performance import Pace, Vigour
from weeklong.augment.rotation import Rotation
from weeklong.augment.timing import Permutation, Reverse, TimeShift, TimeWarp, WindowSlice
from weeklong.errors import InputError

__all__ = [
    "Augmentation",
    "Compose",
    "HalfRate",
    "Jitter",
    "Lag",
    "MagnitudeWarp",
    "Mirror",
    "Miscalibration",
    "Negate",
    "OneOf",
    "Pace",
    "Permutation",
    "Placement",
    "Reverse",
    "Rotation",
    "Scaling",
    "ShuffleChannels",
    "TimeShift",
    "TimeWarp",
    "Vigour",
    "WindowSlice",
]


class Compose:
    """Applies augmentations in turn, with a seeded generator of its own. Its first batch is checked for holes."""

    def __init__(self, *steps: Augmentation, seed: int = 0) -> None:
        self.steps, self._seed = steps, seed
        self._generator: torch.Generator | None = None

    def __call__(self, windows: ArrayLike | Tensor) -> Tensor:
        batch = (
            windows.float()
            if isinstance(windows, Tensor)
            else torch.from_numpy(np.array(windows, np.float32))
        )
        if batch.ndim != 3 or batch.shape[1] % 3 or batch.shape[1] > batch.shape[2]:
            raise InputError(
                f"Augmentations take (batch, channel, time), with three channels a sensor, not {tuple(batch.shape)}."
            )
        if self._generator is None:
            if not batch.isfinite().all():
                raise InputError(
                    "The windows hold NaN or infinite values. Fill the holes, or leave those windows out."
                )
            self._generator = torch.Generator(batch.device).manual_seed(self._seed)
        return apply_chain(self.steps, batch, self._generator)
