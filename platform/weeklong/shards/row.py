"""A row, the unit of a shard, and its Arrow form. Each record batch of a shard file is one row."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from weeklong.shards.packing import pack, unpack

FORMAT_VERSION = 2
ABSENT = -1
"""In place of a channel's index, for a sensor that is not stored."""
ROW_S = 300

SCHEMA = pa.schema(
    [
        ("subject", pa.string()),
        ("stretch", pa.int32()),
        ("start", pa.timestamp("ns")),
        ("length", pa.int32()),
        ("samples", pa.binary()),
        ("scale", pa.list_(pa.float32())),
        ("labels", pa.binary()),
        ("label_names", pa.list_(pa.string())),
        ("not_worn", pa.list_(pa.uint8())),
        ("movement", pa.float32()),
    ],
    metadata={"weeklong_format_version": str(FORMAT_VERSION)},
)

# A small file beside each shard, one line a row, so that rows can be chosen without reading samples.
INDEX_SCHEMA = pa.schema(
    [
        ("stretch", pa.int32()),
        ("start", pa.timestamp("ns")),
        ("length", pa.int32()),
        ("labelled", pa.int32()),
        ("worn_share", pa.float32()),
        ("movement", pa.float32()),
        ("size", pa.int32()),  # bytes of the shard file since the end of the row before
    ],
    metadata=SCHEMA.metadata,
)


@dataclass(frozen=True)
class Row:
    """Up to five gap-free minutes of one subject. Consecutive rows of one stretch join without a gap."""

    subject: str
    stretch: int
    start_ns: int
    """The time of the first sample, on the recording's own clock, without a zone."""
    counts: NDArray[np.int16]
    """(channel, time)"""
    scale: NDArray[np.float32]
    """(channel,): the value of one count."""
    labels: NDArray[np.int16] | None
    """(time,): indices into `label_names`, or UNLABELLED."""
    label_names: tuple[str, ...]
    not_worn: NDArray[np.uint8] | None
    """One value a started second; bit i is set while sensor i is off the body. None: not assessed."""
    movement: float
    """The standard deviation of the acceleration's magnitude in g, averaged over the sensors that the subject has."""

    @property
    def length(self) -> int:
        return int(self.counts.shape[1])

    def samples(self) -> NDArray[np.float32]:
        """(channel, time), in g or degrees a second."""
        return self.counts * self.scale[:, None]

    def samples_of(self, channels: Sequence[int]) -> NDArray[np.float32]:
        """Return these channels of `samples`. One that is ABSENT is all zeros."""
        scale = np.append(self.scale, np.float32(0))[list(channels)]
        return self.counts[list(channels)] * scale[:, None]

    def to_batch(self) -> pa.RecordBatch:
        return pa.record_batch(
            [
                pa.array([self.subject]),
                pa.array([self.stretch], pa.int32()),
                pa.array([self.start_ns], pa.timestamp("ns")),
                pa.array([self.length], pa.int32()),
                pa.array([pack(self.counts)], pa.binary()),
                _as_list(self.scale, pa.float32()),
                pa.array([None if self.labels is None else pack(self.labels)], pa.binary()),
                pa.array([self.label_names], pa.list_(pa.string())),
                _as_list(self.not_worn, pa.uint8()),
                pa.array([self.movement], pa.float32()),
            ],
            schema=SCHEMA,
        )

    @classmethod
    def from_batch(cls, batch: pa.RecordBatch) -> "Row":
        def values(column: str) -> NDArray | None:
            cell = batch[column][0]
            return cell.values.to_numpy() if cell.is_valid else None

        scale, cell = batch["scale"].values.to_numpy(), batch["labels"][0]
        if pa.types.is_binary(cell.type):
            length = batch["length"][0].as_py()
            counts = unpack(batch["samples"][0].as_buffer(), len(scale), length)
            labels = unpack(cell.as_buffer(), 1, length)[0] if cell.is_valid else None
        else:  # version 1 has plain lists
            counts, labels = batch["samples"].values.to_numpy().reshape(len(scale), -1), values("labels")
        return cls(
            subject=batch["subject"][0].as_py(),
            stretch=batch["stretch"][0].as_py(),
            start_ns=batch["start"][0].value,
            counts=counts,
            scale=scale,
            labels=labels,
            label_names=tuple(batch["label_names"][0].as_py()),
            not_worn=values("not_worn"),
            movement=batch["movement"][0].as_py(),
        )


def quantise(samples: NDArray[np.floating], steps: NDArray) -> tuple[NDArray[np.int16], NDArray[np.float32]]:
    """Counts and scale of (channel, time) samples. A count is the channel's step, or more if 16 bits need it."""
    scale = np.maximum(np.maximum(np.abs(samples).max(axis=1), 1e-3) / 32767, steps).astype(np.float32)
    return np.rint(samples / scale[:, None]).astype(np.int16), scale


def _as_list(values: NDArray | None, item: pa.DataType) -> pa.Array:
    if values is None:
        return pa.nulls(1, pa.list_(item))
    return pa.ListArray.from_arrays([0, values.size], pa.array(values.ravel(), item))
