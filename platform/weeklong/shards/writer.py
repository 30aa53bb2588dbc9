"""Writing one subject's shard and its index, a row at a time."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from weeklong.channels import acceleration_channels, is_gyroscope, sensors
from weeklong.errors import InputError
from weeklong.recordings.recording import MAX_GAPS, UNLABELLED, Chunk, Temperatures
from weeklong.runtime.kernels import kernel, mean_and_variance
from weeklong.shards.manifest import Shard, SourceFile
from weeklong.shards.row import INDEX_SCHEMA, ROW_S, SCHEMA, Row, index_checksum, quantise
from weeklong.shards.sketches import take_sketches
from weeklong.storage import Location


@dataclass(frozen=True)
class ShardWriter:
    folder: Location
    channels: Sequence[str]
    rate_hz: float
    step_g: float = 0.0
    """Of acceleration. With 0, a row is stored as finely as 16 bits allow."""
    temperatures: Mapping[str, Temperatures] = field(default_factory=dict)
    """By sensor."""

    def write(self, name: str, subject: str, chunks: Iterable[Chunk], sources: list[SourceFile]) -> Shard:
        """Store gap-free chunks on a regular grid as `<name>.arrow`. An error leaves no file behind."""
        file, index_file = f"{name}.arrow", f"{name}.index.arrow"
        index: list[dict[str, float]] = []
        labels: Counter[str] = Counter()
        sums, squares = np.zeros((2, len(self.channels)))
        with (self.folder / file).create() as stream, pa.ipc.new_file(stream, SCHEMA) as writer:
            for row in self._rows(subject, chunks):
                before = stream.tell() if index else 0
                writer.write_batch(row.to_batch())
                summed, squared = _sums(np.ascontiguousarray(row.counts))
                sums += summed * row.scale
                squares += squared * row.scale * row.scale
                counts = (
                    [] if row.labels is None else np.bincount(row.labels[row.labels != UNLABELLED]).tolist()
                )
                labels.update(dict(zip(row.label_names, counts, strict=False)))
                index.append(
                    {
                        "stretch": row.stretch,
                        "start": row.start_ns,
                        "length": row.length,
                        "labelled": sum(counts),
                        "worn_share": self._worn_share(row, squares > 0),
                        "movement": row.movement,
                        "size": stream.tell() - before,
                    }
                )
            if not index:
                raise InputError(f"Subject {subject} has no samples that all sensors share. Check the files.")
        table = pa.Table.from_pylist(index, INDEX_SCHEMA)
        table = table.replace_schema_metadata(SCHEMA.metadata | {b"checksum": index_checksum(table)})
        with (self.folder / index_file).create() as stream, pa.ipc.new_file(stream, table.schema) as writer:
            writer.write_table(table)
        columns = {name: np.array([line[name] for line in index]) for name in ("length", "movement")}
        total = int(sum(line["length"] for line in index))
        return Shard(
            subject=subject,
            file=file,
            index_file=index_file,
            rows=len(index),
            samples=total,
            mean=(sums / total).tolist(),
            variance=np.maximum(squares / total - (sums / total) ** 2, 0).tolist(),
            labels=dict(sorted((+labels).items())),
            sources=sources,
            sketches=take_sketches(self.folder / file, columns, self.channels, self.rate_hz),
        )

    def _worn_share(self, row: Row, recorded: NDArray[np.bool_]) -> float:
        """Return the share of seconds with all the subject's sensors on. One that they lack has only zeros."""
        if row.not_worn is None:
            return 1.0
        own = sensors([channel for channel, has in zip(self.channels, recorded, strict=True) if has])
        bits = sum(1 << at for at, name in enumerate(sensors(self.channels)) if name in own or not own)
        return float(np.mean(row.not_worn & bits == 0))

    def _temperature_c(self, chunk: Chunk) -> NDArray[np.float32] | None:
        if not self.temperatures:
            return None
        found = np.full(len(sensors(self.channels)), np.nan, np.float32)
        for at, name in enumerate(sensors(self.channels)):
            if own := self.temperatures.get(name):
                values_c = own.values_c[slice(*np.searchsorted(own.times_ns, chunk.times_ns[[0, -1]]))]
                found[at] = values_c.mean().round(1) if len(values_c) else np.nan
        return found

    def _rows(self, subject: str, chunks: Iterable[Chunk]) -> Iterator[Row]:
        length = int(ROW_S * self.rate_hz)
        stretch = -1
        rest: list[Chunk] = []
        for chunk in chunks:
            if chunk.starts_stretch:
                yield from (self._row(subject, stretch, part) for part in rest)
                stretch, rest = stretch + 1, []
                if stretch > MAX_GAPS:
                    raise InputError(f"Subject {subject} has over {MAX_GAPS:,} gaps. Check the times.")
            held = Chunk.join([*rest, chunk])
            whole = len(held) // length * length
            for first in range(0, whole, length):
                yield self._row(subject, stretch, held[first : first + length])
            rest = [held[whole:]] if whole < len(held) else []
        yield from (self._row(subject, stretch, part) for part in rest)

    def _row(self, subject: str, stretch: int, chunk: Chunk) -> Row:
        counts, scale = quantise(
            chunk.samples, np.where(list(map(is_gyroscope, self.channels)), 0, self.step_g)
        )
        axes = [
            list(map(self.channels.index, acceleration_channels(name))) for name in sensors(self.channels)
        ]
        magnitudes = np.sqrt(np.einsum("sat,sat->st", *[chunk.samples[axes]] * 2))
        labelled = chunk.labels is not None and bool((chunk.labels != UNLABELLED).any())
        not_worn = None
        if chunk.not_worn is not None:
            seconds = np.ceil(np.arange(0, len(chunk) - 1 + 1e-6, self.rate_hz)).astype(int)
            not_worn = np.bitwise_or.reduceat(chunk.not_worn, seconds)
        # Only the names up to the highest code in use, so that a row does not depend on how it was read.
        names = chunk.label_names[: int(chunk.labels.max()) + 1] if chunk.labels is not None else ()
        return Row(
            subject=subject,
            stretch=stretch,
            start_ns=int(chunk.times_ns[0]),
            counts=counts,
            scale=scale,
            labels=chunk.labels if labelled else None,
            label_names=names,
            not_worn=not_worn,
            temperature_c=self._temperature_c(chunk),
            movement=float(
                np.sqrt(mean_and_variance(magnitudes[None])[1]).sum() / max(magnitudes.any(1).sum(), 1)
            ),
        )


@kernel
def _sums(counts: NDArray[np.int16]) -> NDArray[np.float64]:
    """Add up each channel's counts, and their squares."""
    found = np.empty((2, len(counts)))
    for channel in range(len(counts)):
        total = squares = 0.0
        for at in range(counts.shape[1]):
            count = float(counts[channel, at])
            total += count
            squares += count * count
        found[0, channel], found[1, channel] = total, squares
    return found
