"""A row, the unit of a shard, and its Arrow form. Each record batch of a shard file is one row."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import xxhash
from numpy.typing import NDArray

FORMAT_VERSION = 3
ABSENT = -1
"""In place of a channel's index, for a sensor that is not stored."""
ROW_S = 300
CHECKSUM_HEAD = struct.pack("<II", 0x184D2A50, 8)
"""Starts a zstd frame of eight bytes that decoders skip. It ends a row's samples, and holds the row's checksum."""
CHECKSUM_BYTES = len(CHECKSUM_HEAD) + 8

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
        ("temperature", pa.list_(pa.float32())),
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
    temperature_c: NDArray[np.float32] | None = None
    """(sensor,): the mean over the row, or NaN. Versions 1 and 2 stored none."""

    @property
    def length(self) -> int:
        return int(self.counts.shape[1])

    def samples(self) -> NDArray[np.float32]:
        """Return the samples (channel, time), in g or degrees a second."""
        return self.counts * self.scale[:, None]

    def samples_of(self, channels: Sequence[int]) -> NDArray[np.float32]:
        """Return these channels of `samples`. One that is ABSENT is all zeros."""
        scale = np.append(self.scale, np.float32(0))[list(channels)]
        return self.counts[list(channels)] * scale[:, None]

    def to_batch(self) -> pa.RecordBatch:
        samples, labels = pack(self.counts), None if self.labels is None else pack(self.labels)
        facts = [self.subject, self.stretch, self.start_ns, self.length, *self.label_names]
        samples += CHECKSUM_HEAD + _checksum(
            facts, self.movement, samples, self.scale, labels, self.not_worn, self.temperature_c
        )
        return pa.record_batch(
            [
                pa.array([self.subject]),
                pa.array([self.stretch], pa.int32()),
                pa.array([self.start_ns], pa.timestamp("ns")),
                pa.array([self.length], pa.int32()),
                pa.array([samples], pa.binary()),
                _as_list(self.scale, pa.float32()),
                pa.array([labels], pa.binary()),
                pa.array([self.label_names], pa.list_(pa.string())),
                _as_list(self.not_worn, pa.uint8()),
                pa.array([self.movement], pa.float32()),
                _as_list(self.temperature_c, pa.float32()),
            ],
            schema=SCHEMA,
        )

    @classmethod
    def from_message(cls, message: pa.ipc.Message) -> "Row":
        """Read a row that was fetched without the schema at the start of its file."""
        try:
            batch = pa.ipc.read_record_batch(message, SCHEMA)
        except pa.ArrowInvalid:  # version 2 has one column fewer
            batch = pa.ipc.read_record_batch(message, SCHEMA.remove(SCHEMA.get_field_index("temperature")))
        return cls.from_batch(batch)

    @classmethod
    def from_batch(cls, batch: pa.RecordBatch) -> "Row":
        """Raise `ValueError` if the row is damaged. Versions 1 and 2 have no checksum to tell that by."""

        def values(column: str) -> NDArray | None:
            cell = batch[column][0]
            return cell.values.to_numpy() if cell.is_valid else None

        batch.validate(full=True)  # damaged offsets would point outside the file
        subject, stretch, names, movement = (
            batch[column][0].as_py() for column in ("subject", "stretch", "label_names", "movement")
        )
        start_ns, scale, not_worn = (
            batch["start"][0].value,
            batch["scale"].values.to_numpy(),
            values("not_worn"),
        )
        temperature_c = values("temperature") if "temperature" in batch.schema.names else None
        if pa.types.is_binary(batch["samples"].type):
            length = batch["length"][0].as_py()
            samples, packed_labels = batch["samples"][0].as_buffer(), batch["labels"][0].as_buffer()
            if (end := samples[-CHECKSUM_BYTES:].to_pybytes()).startswith(CHECKSUM_HEAD):
                samples, facts = samples[:-CHECKSUM_BYTES], [subject, stretch, start_ns, length, *names]
                if not end.endswith(
                    _checksum(facts, movement, samples, scale, packed_labels, not_worn, temperature_c)
                ):
                    raise ValueError("a row does not match its checksum")
            counts = unpack(samples, len(scale), length)
            labels = None if packed_labels is None else unpack(packed_labels, 1, length)[0]
        else:  # version 1 has plain lists
            counts, labels = batch["samples"].values.to_numpy().reshape(len(scale), -1), values("labels")
        return cls(
            subject, stretch, start_ns, counts, scale, labels, tuple(names), not_worn, movement, temperature_c
        )


def _checksum(facts: Sequence[object], movement: float, *arrays: Any) -> bytes:
    """Hash a row's values, not its Arrow form, which another version of Arrow may lay out differently."""
    checksum = xxhash.xxh3_64("\0".join(map(str, facts)).encode() + struct.pack("<f", movement))
    for values in arrays:
        checksum.update(b"" if values is None else values)
    return checksum.digest()


def index_checksum(index: pa.Table) -> bytes:
    columns = (name.encode() + index[name].to_numpy().tobytes() for name in index.column_names)
    return xxhash.xxh3_64_hexdigest(b"".join(columns)).encode()


def quantise(samples: NDArray[np.floating], steps: NDArray) -> tuple[NDArray[np.int16], NDArray[np.float32]]:
    """Turn (channel, time) samples into counts and scales. A count is the channel's step, if 16 bits allow."""
    scale = np.maximum(np.maximum(np.abs(samples).max(axis=1), 1e-3) / 32767, steps).astype(np.float32)
    return np.rint(samples / scale[:, None]).astype(np.int16), scale


def _as_list(values: NDArray | None, item: pa.DataType) -> pa.Array:
    if values is None:
        return pa.nulls(1, pa.list_(item))
    return pa.ListArray.from_arrays([0, values.size], pa.array(values.ravel(), item))


_CODEC = pa.Codec("zstd", 1)


def pack(values: NDArray[np.int16]) -> bytes:
    """Compress (..., time) values: their differences in time are split into low and high bytes, and given to zstd.

    Differences wrap around, and 0, -1, 1, -2 become 0, 1, 2, 3, which leaves most high bytes 0.
    """
    steps = values.copy(order="C")
    steps[..., 1:] -= values[..., :-1]
    folded = ((steps << 1) ^ (steps >> 15)).ravel()
    planes = np.concatenate([folded.astype(np.uint8), (folded >> 8).astype(np.uint8)])
    return bytes(_CODEC.compress(planes, asbytes=True))


def unpack(packed: pa.Buffer, series: int, length: int) -> NDArray[np.int16]:
    """Undo `pack`, and return (series, time)."""
    low, high = np.frombuffer(_CODEC.decompress(packed, 2 * series * length), np.uint8).reshape(2, series, -1)
    folded = high.astype(np.uint16)
    folded <<= 8
    folded |= low
    steps = (folded >> 1).view(np.int16)
    steps ^= -(folded & 1).view(np.int16)
    return np.cumsum(steps, axis=1, out=steps)
