"""A classifier's answers along a recording, as steps of time that tile each stretch."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Steps:
    """Consecutive steps of one stretch. Times are on the recording's own clock."""

    stretch: NDArray[np.int64]
    start_ns: NDArray[np.int64]
    end_ns: NDArray[np.int64]
    window_start_ns: NDArray[np.int64]
    worn: NDArray[np.bool_]
    probabilities: NDArray[np.float32]
    """(step, class)"""
    activity: NDArray[np.intp]

    def __len__(self) -> int:
        return len(self.start_ns)

    def __getitem__(self, part: slice) -> "Steps":
        arrays: dict[str, Any] = {field.name: getattr(self, field.name)[part] for field in fields(self)}
        return replace(self, **arrays)

    def __add__(self, later: "Steps") -> "Steps":
        names = [field.name for field in fields(self)]
        return Steps(**{name: np.concatenate([getattr(self, name), getattr(later, name)]) for name in names})

    @property
    def confidence(self) -> NDArray[np.float32]:
        return self.probabilities[np.arange(len(self)), self.activity]
