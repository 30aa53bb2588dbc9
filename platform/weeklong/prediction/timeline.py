"""One subject's time line or embeddings, as a stream of Arrow tables."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from weeklong.errors import InputError
from weeklong.inference.outline import Outline
from weeklong.prediction.days import Day, DayCounter
from weeklong.prediction.local_time import LocalTime
from weeklong.prediction.predictor import Predictor
from weeklong.prediction.sensors import Sensors
from weeklong.prediction.smoothing import smooth
from weeklong.prediction.thigh import ThighColumns
from weeklong.shards.manifest import Shard
from weeklong.shards.reader import ShardSet


@dataclass(frozen=True)
class Options:
    embed: bool = False
    smooth: bool | None = False
    """None: as suits the model."""
    timezone: str | None = None

    def for_model(self, model: Outline) -> "Options":
        return replace(self, smooth=model.along_stretch) if self.smooth is None else self


class Timeline:
    """Iterate once for the tables; `days` is then complete."""

    def __init__(self, model: Predictor, data: ShardSet, shard: Shard, options: Options) -> None:
        self._model, self._data, self._shard, self._options = model, data, shard, options
        self._outline = model.outline
        self._sensors = Sensors.of(self._outline, data, shard)
        self._time = LocalTime.starting(
            int(data.index(shard)["start"][0]), options.timezone, shard.utc_offset_s
        )
        self._counter = DayCounter(self._outline.label_names, self._time)

    @property
    def attrs(self) -> dict[str, list[str]]:
        """What the measures need to know beside the columns. pandas reads it from the Parquet file too."""
        return {"labels": self._outline.label_names, "sensors": self._sensors.names}

    def __iter__(self) -> Iterator[pa.Table]:
        empty, metadata = True, {"PANDAS_ATTRS": json.dumps(self.attrs)}
        for columns in self._embeddings() if self._options.embed else self._activities():
            subject = pa.DictionaryArray.from_arrays(
                np.zeros(len(columns["start"]), np.int32), [self._shard.subject]
            )
            empty = False
            yield pa.table({"subject": subject.cast(pa.string())} | columns, metadata=metadata)
        if empty:
            raise InputError(
                f"{self._shard.sources[0].path} has no gap-free stretch as long as the model's window of "
                f"{self._outline.window_samples / self._outline.input.rate_hz:g} s."
            )

    def days(self) -> list[Day]:
        return self._counter.days()

    def _stamps(self, clock_ns: NDArray[np.int64]) -> pa.Array:
        return pa.array(clock_ns - self._time.offset_ns, pa.timestamp("ns", self._options.timezone))

    def _activities(self) -> Iterator[dict[str, pa.Array]]:
        model, rows = self._outline, self._data.rows(self._shard)
        thigh = ThighColumns(self._data, self._shard, model.label_names)
        parts = self._model.steps(thigh.listening_to(rows), self._sensors, embed=False)
        for steps in (
            smooth(parts, model.transitions, model.transition_weights) if self._options.smooth else parts
        ):
            self._counter.add(steps)
            yield {
                "start": self._stamps(steps.start_ns),
                "end": self._stamps(steps.end_ns),
                "activity": pa.array(model.label_names).take(steps.activity),
                "confidence": pa.array(steps.confidence),
                "worn": pa.array(steps.worn),
                "window_start": self._stamps(steps.window_start_ns),
            } | {name: pa.array(values, from_pandas=True) for name, values in thigh.at(steps).items()}

    def _embeddings(self) -> Iterator[dict[str, pa.Array]]:
        for steps in self._model.steps(self._data.rows(self._shard), self._sensors, embed=True):
            values = steps.probabilities
            yield {
                "start": self._stamps(steps.window_start_ns),
                "worn": pa.array(steps.worn),
                "embedding": pa.FixedSizeListArray.from_arrays(values.ravel(), values.shape[1]),
            }
