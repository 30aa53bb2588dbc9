"""A model as a prediction runs it: from a subject's rows to its answers, as steps of time.

A classifier along stretches runs here, in NumPy. Any other model needs `torch_predictor.py`.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace
from functools import partial
from itertools import chain, groupby
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from weeklong.channels import lacking_sensors, sensor_of, sensors
from weeklong.classifiers.pieces import Frames, along
from weeklong.errors import InputError
from weeklong.inference.numpy_model import NumpyModel
from weeklong.inference.outline import Outline
from weeklong.networks.dilated_numpy import FRAME_SAMPLES
from weeklong.prediction.stillness import skipping_stillness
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
    """The model's sensors, less the optional ones that the subject lacks."""
    channels: list[int]
    """For each of the model's channels, its place in a row, or ABSENT."""
    bits: int
    """Those of a row's `not_worn` that stand for the sensors that the model cannot do without."""
    rate_hz: float
    optional: tuple[tuple[int, list[int]], ...] = ()
    """For each of `names` that the model can do without, its bit and its places among the model's channels."""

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
        bits = {name: 1 << sensors(stored).index(name) for name in names}
        optional = tuple(
            (
                bits.pop(name),
                [at for at, channel in enumerate(model.input.channels) if sensor_of(channel) == name],
            )
            for name in names
            if name in model.optional_sensors
        )
        return cls(names, channels, sum(bits.values()), model.input.rate_hz, optional)

    def samples(self, row: Row) -> NDArray[np.float32]:
        """Return the model's channels of a row. An optional sensor is zeros while it is lacking or off."""
        samples = row.samples_of(self.channels)
        for bit, channels in self.optional:
            if row.not_worn is not None and (row.not_worn & bit).any():
                samples[channels] *= self._all_on(row, bit)
        return samples

    def worn(self, row: Row) -> NDArray[np.bool_]:
        """Tell for each sample whether the sensors that the model needs are on the body."""
        return self._all_on(row, self.bits)

    def _all_on(self, row: Row, bits: int) -> NDArray[np.bool_]:
        if row.not_worn is None or not (row.not_worn & bits).any():
            return np.ones(row.length, bool)
        return row.not_worn[(np.arange(row.length) / self.rate_hz).astype(np.intp)] & bits == 0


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


PIECE_FRAMES = 600
"""The network runs on pieces of so many seconds, which is fastest in NumPy."""


class Predictor(Protocol):
    @property
    def outline(self) -> Outline: ...

    @property
    def digest(self) -> str:
        """A hash that changes with anything that could change the answers."""

    def steps(self, rows: Iterator[Row], sensors: Sensors, embed: bool) -> Iterator[Steps]:
        """Yield the answers. With `embed`, they hold embeddings in place of probabilities."""


@dataclass(frozen=True)
class NumpyPredictor(NumpyModel):
    def steps(self, rows: Iterator[Row], sensors: Sensors, embed: bool) -> Iterator[Steps]:
        network = self.network
        function = (
            network.vectors
            if embed
            else partial(skipping_stillness, network.probabilities, network.reach_frames)
        )
        frames = partial(along, function, reach_frames=network.reach_frames, size=PIECE_FRAMES)
        return each_second(frames, rows, sensors)


def each_second(frames: Frames, rows: Iterator[Row], sensors: Sensors) -> Iterator[Steps]:
    for _, stretch in groupby(rows, key=lambda row: row.stretch):
        yield from _stretch(frames, stretch, sensors)


def _stretch(frames: Frames, rows: Iterator[Row], sensors: Sensors) -> Iterator[Steps]:
    first, done = next(rows), 0
    worn: list[NDArray[np.bool_]] = []  # of the samples that are read and not yet answered for

    def blocks(own: Iterable[Row]) -> Iterator[NDArray[np.float32]]:
        for row in own:
            worn.append(sensors.worn(row))
            yield sensors.samples(row)

    for values in frames(blocks(chain([first], rows))):
        on_body = np.concatenate(worn)
        edges = np.minimum(np.arange(len(values) + 1) * FRAME_SAMPLES, len(on_body))
        borders_ns = first.start_ns + np.rint((done + edges) * 1e9 / sensors.rate_hz).astype(np.int64)
        worn[:], done = [on_body[edges[-1] :]], done + int(edges[-1])
        yield Steps(
            stretch=np.full(len(values), first.stretch),
            start_ns=borders_ns[:-1],
            end_ns=borders_ns[1:],
            window_start_ns=borders_ns[:-1],
            worn=on_body[(edges[:-1] + edges[1:]) // 2],
            probabilities=values,
            activity=values.argmax(1),
        )
