"""The smallest step between a sensor's raw values. Storing finer steps than that would store only noise."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from weeklong.channels import is_gyroscope
from weeklong.recordings.recording import Chunk, Recording

COARSEST_G = 1 / 256
"""The unit of a HUNT4 sensor. Coarser sensors are stored at this too, since calibration moves their values."""
FINEST_G = 1 / 4200
"""Values that lie closer than this were computed, and tell nothing of the sensor."""
SAMPLES_HEARD = 4096
LEAST_VALUES = 16


class Resolution:
    """Listens to the accelerometers as their raw chunks pass. The finest one decides for all."""

    def __init__(self) -> None:
        self._steps_g: dict[int, float] = {}

    def listening_to(self, recording: Recording) -> Recording:
        streams = (
            stream.map(partial(self._hear, number, stream.channels))
            for number, stream in enumerate(recording.streams)
        )
        return replace(recording, streams=tuple(streams))

    @property
    def step_g(self) -> float:
        """0 where it is unknown."""
        step_g = min(self._steps_g.values(), default=0)
        return min(step_g, COARSEST_G) if step_g >= FINEST_G else 0.0

    def _hear(self, stream: int, channels: Sequence[str], chunk: Chunk) -> Chunk:
        if stream not in self._steps_g:
            spread = chunk.samples[:, :: len(chunk) // SAMPLES_HEARD + 1]
            axes = [
                np.unique(row) for row, name in zip(spread, channels, strict=True) if not is_gyroscope(name)
            ]
            if sum(map(len, axes)) >= LEAST_VALUES:
                self._steps_g[stream] = _unit(np.concatenate([np.diff(values) for values in axes]))
        return chunk


def _unit(gaps: NDArray[np.float32]) -> float:
    """Return the step as one over a whole number, so that values with three decimals are stored exactly."""
    if not gaps.size:
        return 0.0
    return 1 / max(round(1 / float(gaps[gaps < 1.5 * gaps.min()].mean(dtype=float).clip(1e-9))), 1)
