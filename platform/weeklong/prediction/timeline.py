"""One subject's time line or embeddings, as a stream of Arrow tables."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import torch
from numpy.typing import NDArray

from weeklong.classifiers.base import apply_in_batches
from weeklong.errors import InputError
from weeklong.inference.card import Card
from weeklong.inference.model import Model
from weeklong.prediction.days import Day, DayCounter
from weeklong.prediction.local_time import LocalTime
from weeklong.prediction.seconds import each_second
from weeklong.prediction.sensors import Sensors
from weeklong.prediction.smoothing import smooth
from weeklong.prediction.steps import classify, times_ns
from weeklong.prediction.thigh import ThighColumns
from weeklong.prediction.walk import walk
from weeklong.shards.manifest import Shard
from weeklong.shards.reader import ShardSet


@dataclass(frozen=True)
class Options:
    embed: bool = False
    smooth: bool | None = False
    """None: as suits the model."""
    timezone: str | None = None

    def for_model(self, card: Card) -> "Options":
        return replace(self, smooth=card.along_stretch) if self.smooth is None else self


class Timeline:
    """Iterate once for the tables; `days` is then complete."""

    def __init__(
        self, model: Model, data: ShardSet, shard: Shard, options: Options, device: torch.device
    ) -> None:
        self._model, self._data, self._shard, self._options, self._device = (
            model.to(device),
            data,
            shard,
            options,
            device,
        )
        self._time = LocalTime.starting(
            int(data.index(shard)["start"][0]), options.timezone, shard.utc_offset_s
        )
        self._counter = DayCounter(model.card.label_names or (), self._time)

    @property
    def attrs(self) -> dict[str, list[str]]:
        """What the measures need to know beside the columns. pandas reads it from the Parquet file too."""
        card = self._model.card
        return {"labels": card.label_names or [], "sensors": Sensors.of(card, self._data, self._shard).names}

    def __iter__(self) -> Iterator[pa.Table]:
        empty, metadata = True, {"PANDAS_ATTRS": json.dumps(self.attrs)}
        for columns in self._embeddings() if self._options.embed else self._activities():
            subject = pa.DictionaryArray.from_arrays(
                np.zeros(len(columns["start"]), np.int32), [self._shard.subject]
            )
            empty = False
            yield pa.table({"subject": subject.cast(pa.string())} | columns, metadata=metadata)
        if empty:
            shape = self._model.card.shape
            raise InputError(
                f"{self._shard.sources[0].path} has no gap-free stretch as long as the model's window of "
                f"{shape.samples / shape.rate_hz:g} s."
            )

    def days(self) -> list[Day]:
        return self._counter.days()

    def _stamps(self, clock_ns: NDArray[np.int64]) -> pa.Array:
        return pa.array(clock_ns - self._time.offset_ns, pa.timestamp("ns", self._options.timezone))

    def _activities(self) -> Iterator[dict[str, pa.Array]]:
        card = self._model.card
        parts = (each_second if card.along_stretch else classify)(
            self._model, self._data, self._shard, self._device
        )
        weights = card.recipe.classifier.transition_weights(card.label_names or ())
        thigh = ThighColumns(self._data, self._shard, card.label_names or [])
        for steps in smooth(parts, card.transitions or [], weights) if self._options.smooth else parts:
            self._counter.add(steps)
            yield {
                "start": self._stamps(steps.start_ns),
                "end": self._stamps(steps.end_ns),
                "activity": pa.array(card.label_names).take(steps.activity),
                "confidence": pa.array(steps.confidence),
                "worn": pa.array(steps.worn),
                "window_start": self._stamps(steps.window_start_ns),
            } | {name: pa.array(values, from_pandas=True) for name, values in thigh.at(steps).items()}

    def _embeddings(self) -> Iterator[dict[str, pa.Array]]:
        for start_ns, worn, values in self._vectors():
            yield {
                "start": self._stamps(start_ns),
                "worn": pa.array(worn),
                "embedding": pa.FixedSizeListArray.from_arrays(values.ravel(), values.shape[1]),
            }

    def _vectors(self) -> Iterator[tuple[NDArray[np.int64], NDArray[np.bool_], NDArray[np.float32]]]:
        card = self._model.card
        if card.along_stretch:
            for steps in each_second(self._model, self._data, self._shard, self._device, embed=True):
                yield steps.start_ns, steps.worn, steps.probabilities
            return
        for part in walk(card, self._data, self._shard):
            middles = (part.edges[:-1] + part.edges[1:]) // 2 - part.edges[0]
            values = apply_in_batches(self._model.embed, part.windows, self._device)
            yield times_ns(part, part.starts, card.input.rate_hz), part.worn[middles], values
