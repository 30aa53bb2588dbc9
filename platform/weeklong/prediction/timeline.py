"""One person's time line or embeddings, stored as Parquet with a receipt that says what it was made from."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray
from pydantic import ValidationError

from weeklong.channels import sensors
from weeklong.errors import InputError
from weeklong.inference.outline import Outline
from weeklong.measures.tally import Column
from weeklong.prediction.cycling import with_cycling_checked
from weeklong.prediction.predictor import Predictor, Sensors
from weeklong.prediction.signals import SignalColumns
from weeklong.prediction.smoothing import smooth
from weeklong.prepare.settings import was_turned
from weeklong.recordings.zones import first_common_change_ns, iso_minute, offset_at_wall_ns, zone_named
from weeklong.remarks import OLD_SHARDS, Remark
from weeklong.shards.manifest import Shard, Stored
from weeklong.shards.reader import ShardSet
from weeklong.storage import Location

FORMAT_VERSION = 2
STAGE_VERSION = 2
"""Raise this when the same shard and model would give another time line. Stored ones are then made again."""
PARTS_A_ROW_GROUP = 18
"""A row group of the Parquet file then holds some hours."""
ROWS_AT_ONCE = 2**15
LEAST_RATE_HZ = 12.5
RESET_CLOCK, RESET_SPAN = np.datetime64("1999-12-31"), np.timedelta64(90, "D")
"""A sensor's clock starts in 2000 when its battery has been empty."""
COLUMNS = {
    "start": Column(
        "The start of a step: in the given time zone, or else on the recording's own clock.", "local time"
    ),
    "end": Column("Its end. Steps tile each gap-free stretch.", "local time"),
    "activity": Column("The predicted activity. It means nothing where worn is false."),
    "confidence": Column("The model's probability of that activity, before any smoothing. Not calibrated."),
    "worn": Column("Whether all the sensors that the model needs were on the body."),
    "window_start": Column(
        "The start of the window that the model saw; for free-living models, of the step.", "local time"
    ),
    "cadence_spm": Column(
        "Steps a minute, where the activity has steps and the thigh's swing repeats.",
        "steps/min",
    ),
    "movement_g": Column("The thigh's mean acceleration from 0.5 to 10 Hz, from which sleep is judged.", "g"),
    "roll_deg": Column("The thigh's roll about its long axis, over 20 s.", "degrees"),
    "spread_g": Column("The largest standard deviation of the thigh's axes over 2 s, below 5 Hz.", "g"),
    "thigh_tilt_deg": Column("The thigh's inclination: 0 in standing, and 90 when it is level.", "degrees"),
    "back_tilt_deg": Column("The back's inclination, likewise.", "degrees"),
    "temperature_c": Column("The temperature of the thigh's sensor, over five minutes.", "°C"),
    "thigh_alone": Column(
        "Whether the activity rests on the thigh alone, because the back is lacking, off or faulty."
    ),
}


@dataclass(frozen=True)
class Options:
    """Its `repr` names the default folder of a prediction's results, so it must stay as it is."""

    embed: bool = False
    smooth: bool | None = False
    """None leaves it to the model."""
    timezone: str | None = None

    def for_model(self, model: Outline) -> "Options":
        return replace(self, smooth=model.along_stretch) if self.smooth is None else self


class TimelineReceipt(Stored):
    format_version: int = FORMAT_VERSION
    subject: str
    key: str = ""
    digest: str = ""
    """Of the Parquet file. It is empty while that is being written."""


@dataclass(frozen=True)
class Timeline:
    model: Predictor
    data: ShardSet
    shard: Shard
    options: Options
    namesakes: tuple[str, ...] = ()
    """The study's other subjects whose IDs look like this one's."""

    def store(self, file: Location, receipt_file: Location) -> None:
        """Write the Parquet file, unless it is whole and was made from the same shard, model and options."""
        if self.shard.utc_offset_s == 0 and self.options.timezone is None and not self.options.embed:
            raise InputError(
                f"{self.shard.sources[0].path} has its times in UTC, so local days cannot be known. Give --timezone, "
                "as in --timezone Europe/Oslo, or --timezone UTC if the times are local ones."
            )
        receipt = TimelineReceipt(subject=self.shard.subject, key=self._key)
        with suppress(FileNotFoundError, ValidationError):
            stored = TimelineReceipt.model_validate_json(receipt_file.read_bytes())
            if stored.key == receipt.key and stored.digest == file.digest():
                return
        receipt_file.write_json(receipt.model_dump())
        tables, writer = self.tables(), None
        with file.create() as stream, ExitStack() as stack:
            while some := list(islice(tables, PARTS_A_ROW_GROUP)):
                writer = writer or stack.enter_context(_parquet_writer(stream, some[0].schema))
                writer.write_table(pa.concat_tables(some))
        receipt_file.write_json(receipt.model_dump() | {"digest": file.digest()})

    def tables(self) -> Iterator[pa.Table]:
        is_empty, metadata = True, {"PANDAS_ATTRS": json.dumps(self.attrs)}
        for columns in self._embeddings() if self.options.embed else self._activities():
            is_empty = False
            yield pa.table(
                {"subject": pa.repeat(self.shard.subject, len(columns["start"]))} | columns, metadata=metadata
            )
        if is_empty:
            model = self.model.outline
            raise InputError(
                f"{self.shard.sources[0].path} has no gap-free stretch as long as the model's window of "
                f"{model.window_samples / model.input.rate_hz:g} s."
            )

    @cached_property
    def attrs(self) -> dict[str, Any]:
        """What the measures need to know beside the columns. pandas reads it from the Parquet file too."""
        index = self._index
        ends_s = (index["start"] - index["start"].min()) / 1e9 + index["length"] / self.data.manifest.rate_hz
        return {
            "labels": self.model.outline.label_names,
            "sensors": self._sensors.names,
            "recorded_min": float(ends_s.max() / 60),
            "remarks": [remark.shifted(-self._offset_ns).model_dump() for remark in self._remarks()],
            "visit": self.shard.visit,
            "namesakes": list(self.namesakes),
        }

    @property
    def _key(self) -> str:
        shard, manifest = self.shard, self.data.manifest
        samples = [shard.file, shard.digest, shard.mean, shard.variance, manifest.channels, manifest.rate_hz]
        made_from = [
            STAGE_VERSION,
            self.model.digest,
            vars(self.options),
            samples,
            self._offset_ns,
            self.attrs,
        ]
        return hashlib.sha256(json.dumps(made_from).encode()).hexdigest()[:16]

    @cached_property
    def _sensors(self) -> Sensors:
        return Sensors.of(self.model.outline, self.data, self.shard)

    @cached_property
    def _index(self) -> dict[str, NDArray]:
        return self.data.index(self.shard)

    @property
    def _longest_row_ns(self) -> int:
        return int(self._index["length"].max() / self.data.manifest.rate_hz * 1e9)

    @cached_property
    def _offset_ns(self) -> int:
        """The shard's clock less that of the time line, which is UTC if there is a time zone.

        A sensor keeps the local time at which it was set, and knows no summer time, so one offset holds throughout.
        """
        if self.options.timezone is None:
            return 0
        if self.shard.utc_offset_s is not None:
            return self.shard.utc_offset_s * 10**9
        return offset_at_wall_ns(zone_named(self.options.timezone), int(self._index["start"][0]))

    def _remarks(self) -> Iterator[Remark]:
        """Yield the remarks of the preparation, and those on how the recording fits the model."""
        shard, model = self.shard, self.model.outline.input
        yield from [OLD_SHARDS] if shard.remarks is None else shard.remarks
        if lacking := set(sensors(model.channels)) - set(self._sensors.names):
            text = f"Classified without the {' and '.join(sorted(lacking))} sensor"
            text += ", so lying and sitting are often confused." if "back" in lacking else "."
            yield Remark(kind="note", topic="sensors", text=text)
        if was_turned(shard) and "reorient" not in model.preparation | self.data.manifest.settings:
            text = (
                "The sensors were turned into HUNT4's axes, but the model is too old to say whether it learned those. "
                "Give --reorient if it did, and else --no-reorient."
            )
            yield Remark(kind="doubt", topic="model's axes", text=text)
        if (shard.recorded_rate_hz or LEAST_RATE_HZ) < min(LEAST_RATE_HZ, model.rate_hz):
            text = f"Recorded at {shard.recorded_rate_hz:g} Hz: under {LEAST_RATE_HZ:g} Hz, quick movement is lost."
            yield Remark(kind="doubt", topic="rate", text=text)
        starts = self._index["start"].astype("M8[ns]")
        if (is_reset := (starts >= RESET_CLOCK) & (starts < RESET_CLOCK + RESET_SPAN)).any():
            text = (
                f"The clock shows {starts[is_reset][0].astype('M8[D]')}, as it does after a reset, so dates, weekends "
                "and nights are not known. Give the recording its true start in files.csv."
            )
            first_ns, last_ns = self._index["start"][is_reset][[0, -1]].tolist()
            yield Remark(
                kind="doubt",
                topic="clock",
                text=text,
                start_ns=first_ns,
                end_ns=last_ns + self._longest_row_ns,
                unusable=True,
            )
        if shard.utc_offset_s is None and self.options.timezone is None and not self.options.embed:
            first_ns, last_ns = (
                int(self._index["start"].min()),
                int(self._index["start"].max()) + self._longest_row_ns,
            )
            if change_ns := first_common_change_ns(first_ns, last_ns):
                text = (
                    f"Many countries change their clocks on {iso_minute(change_ns)[:10]}, and a sensor does not. If "
                    "this one was worn in such a country, its times are an hour off from then on: give --timezone."
                )
                yield Remark(kind="doubt", topic="summer time", text=text, start_ns=change_ns, end_ns=last_ns)

    def _stamps(self, clock_ns: NDArray[np.int64]) -> pa.Array:
        return pa.array(clock_ns - self._offset_ns, pa.timestamp("ns", self.options.timezone))

    def _activities(self) -> Iterator[dict[str, pa.Array]]:
        model = self.model.outline
        signals = SignalColumns(self.data, self.shard, model.label_names, self._sensors)
        parts = self.model.steps(signals.listening_to(self.data.rows(self.shard)), self._sensors, embed=False)
        if self.options.smooth:
            parts = smooth(parts, model.transitions, model.transition_weights)
        for steps in with_cycling_checked(
            parts, model.label_names, lambda steps: signals.at(steps)["rhythm"]
        ):
            yield {
                "start": self._stamps(steps.start_ns),
                "end": self._stamps(steps.end_ns),
                "activity": pa.array(model.label_names).take(steps.activity),
                "confidence": pa.array(steps.confidence),
                "worn": pa.array(steps.worn),
                "window_start": self._stamps(steps.window_start_ns),
            } | {
                name: pa.array(values, from_pandas=True)
                for name, values in signals.at(steps).items()
                if name in COLUMNS
            }

    def _embeddings(self) -> Iterator[dict[str, pa.Array]]:
        starts_ns, labels = self._label_runs()
        for steps in self.model.steps(self.data.rows(self.shard), self._sensors, embed=True):
            values = steps.probabilities
            columns = {
                "start": self._stamps(steps.window_start_ns),
                "worn": pa.array(steps.worn),
                "embedding": pa.FixedSizeListArray.from_arrays(values.ravel(), values.shape[1]),
            }
            if self.shard.labels:
                middles_ns = (steps.start_ns + steps.end_ns) // 2
                columns["label"] = labels.take(np.searchsorted(starts_ns, middles_ns, "right") - 1)
            yield columns

    def _label_runs(self) -> tuple[NDArray[np.int64], pa.Array]:
        """Return when each run of one label starts, and that label. It is null where there is none."""
        starts_ns, labels = [np.iinfo(np.int64).min], list[str | None]([None])
        for row in self.data.rows(self.shard, np.flatnonzero(self._index["labelled"])):
            assert row.labels is not None
            firsts = np.flatnonzero(np.diff(row.labels, prepend=row.labels[0] - 1))
            offsets_ns = np.append(firsts, row.length) * 1e9 / self.data.manifest.rate_hz
            starts_ns += (row.start_ns + offsets_ns.astype(np.int64)).tolist()
            labels += [[*row.label_names, None][code] for code in row.labels[firsts]] + [None]
        return np.maximum.accumulate(starts_ns), pa.array(labels, pa.string())


def read_timeline(file: Location) -> pd.DataFrame:
    """Read a stored time line with its `attrs`."""
    with file.open() as stream:
        return pd.read_parquet(stream)


def timeline_parts(file: Location, columns: list[str] | None) -> Iterator[pd.DataFrame]:
    """Read a stored time line some hours at a time, with categories for text. The first part has its `attrs`."""
    with file.open() as stream:
        stored = pq.ParquetFile(stream, read_dictionary=["subject", "activity"], pre_buffer=False)
        for number, rows in enumerate(stored.iter_batches(ROWS_AT_ONCE, columns=columns, use_threads=False)):
            part = rows.to_pandas(use_threads=False)
            part.attrs = {} if number else json.loads(stored.schema_arrow.metadata[b"PANDAS_ATTRS"])
            yield part


def _parquet_writer(stream: IO[bytes], schema: pa.Schema) -> pq.ParquetWriter:
    """Times rise evenly, so their differences take next to no room. Only text gains from a dictionary."""
    return pq.ParquetWriter(
        stream,
        schema,
        compression="zstd",
        use_dictionary=[field.name for field in schema if pa.types.is_string(field.type)],
        column_encoding={
            field.name: "DELTA_BINARY_PACKED" for field in schema if pa.types.is_timestamp(field.type)
        },
    )
