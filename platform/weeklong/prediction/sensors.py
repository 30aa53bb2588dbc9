"""Which of a subject's sensors a model uses."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from weeklong.channels import lacking_sensors, sensor_of, sensors
from weeklong.errors import InputError
from weeklong.inference.outline import Outline
from weeklong.shards.manifest import Shard
from weeklong.shards.reader import ShardSet
from weeklong.shards.row import ABSENT, Row


def require_sensors(model: Outline, data: ShardSet) -> None:
    have = data.manifest.channels
    if missing := [
        name
        for name in model.input.channels
        if name not in have and sensor_of(name) not in model.optional_sensors
    ]:
        raise InputError(
            f"The model needs {', '.join(missing)}, but {data.manifest.dataset} has only {', '.join(have)}. "
            + lacking_sensors(missing, have)
        )


@dataclass(frozen=True)
class Sensors:
    names: list[str]
    """The model's, less the optional ones that the subject lacks."""
    channels: list[int]
    """For each of the model's channels, its place in a row, or ABSENT."""
    bits: int
    rate_hz: float

    @classmethod
    def of(cls, model: Outline, data: ShardSet, shard: Shard) -> "Sensors":
        stored, recorded = data.manifest.channels, data.recorded_sensors(shard)
        names = [
            name
            for name in sensors(model.input.channels)
            if name in recorded or name not in model.optional_sensors
        ]
        channels = [
            stored.index(channel) if sensor_of(channel) in names else ABSENT
            for channel in model.input.channels
        ]
        return cls(
            names, channels, sum(1 << sensors(stored).index(name) for name in names), model.input.rate_hz
        )

    def samples(self, row: Row) -> NDArray[np.float32]:
        """A sensor that is lacking is all zeros."""
        return row.samples_of(self.channels)

    def worn(self, row: Row) -> NDArray[np.bool_]:
        """For each sample, whether all these sensors are on the body."""
        if row.not_worn is None or not (row.not_worn & self.bits).any():
            return np.ones(row.length, bool)
        return row.not_worn[(np.arange(row.length) / self.rate_hz).astype(np.intp)] & self.bits == 0
