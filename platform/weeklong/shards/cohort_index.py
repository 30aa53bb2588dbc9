"""One file with a line for each row of every subject, so that pretraining opens no other index.

Each record batch is a part that holds whole subjects, and the manifest gives its place in the file.
"""

import hashlib
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from weeklong.shards.manifest import IndexPlace, Shard
from weeklong.shards.reader import damaged, read_index
from weeklong.shards.row import SCHEMA as ROW_SCHEMA
from weeklong.shards.row import index_checksum
from weeklong.storage import Location, in_flight

PART_ROWS = 16_000
DAY_NS = 24 * 3600 * 10**9
SCHEMA = pa.schema(
    [
        ("stretch", pa.int32()),
        ("start", pa.int64()),  # nanoseconds since midnight
        ("length", pa.int32()),
        ("worn_share", pa.float32()),
        ("movement", pa.float32()),
        ("size", pa.int32()),
    ],
    metadata=ROW_SCHEMA.metadata,
)
Lines = dict[str, NDArray]
"""The columns of `SCHEMA`."""


def index_name(shards: Sequence[Shard]) -> str:
    """Other shards get another name, so that a manifest never meets an index that is not its own."""
    described = "\0".join(f"{shard.file} {shard.rows}" for shard in shards)
    return f"cohort-{hashlib.sha256(described.encode()).hexdigest()[:10]}.arrow"


def write_cohort_index(folder: Location, shards: Sequence[Shard]) -> list[Shard]:
    """Write the index, and return the shards, each with its place in it."""
    placed: list[Shard] = []
    own = in_flight(lambda shard: own_lines(folder / shard.index_file), shards)
    options = pa.ipc.IpcWriteOptions(compression="zstd")
    with (
        (folder / index_name(shards)).create() as stream,
        pa.ipc.new_file(stream, SCHEMA, options=options) as writer,
    ):
        writer.write_batch(pa.RecordBatch.from_pylist([], SCHEMA))  # the file's head is written with it
        for members in _parts(shards):
            lines, offset, first = joined([next(own) for _ in members]), stream.tell(), 0
            batch = pa.RecordBatch.from_pydict(lines, SCHEMA)
            writer.write_batch(batch)
            checksum = _checksum(batch)
            for shard in members:
                place = IndexPlace(offset, stream.tell() - offset, first, checksum)
                placed.append(shard.model_copy(update={"index_place": place}))
                first += shard.rows
    return placed


def own_lines(index_file: Location) -> Lines:
    """Read a subject's own index. One of version 1 has no sizes, and gets 0."""
    index = read_index(index_file)
    index.setdefault("size", np.zeros_like(index["length"]))
    index["start"] = index["start"] % DAY_NS
    index["movement"] = index["movement"].astype(np.float16).astype(np.float32)  # half the bytes, once packed
    return {name: index[name] for name in SCHEMA.names}


def read_part(file: Location, place: IndexPlace) -> Lines:
    with damaged(file):
        batch = pa.ipc.read_record_batch(file.read_range(place.offset, place.size), SCHEMA)
        batch.validate(full=True)
        if place.checksum not in ("", _checksum(batch)):
            raise ValueError("a part does not match its checksum")
    return {name: column.to_numpy() for name, column in zip(SCHEMA.names, batch.columns, strict=True)}


def _checksum(part: pa.RecordBatch) -> str:
    return index_checksum(pa.table(part)).decode()


def joined(parts: Sequence[Lines]) -> Lines:
    return {name: np.concatenate([part[name] for part in parts]) for name in SCHEMA.names}


def _parts(shards: Sequence[Shard]) -> Iterator[list[Shard]]:
    members, rows = [], 0
    for shard in shards:
        members.append(shard)
        rows += shard.rows
        if rows >= PART_ROWS or shard is shards[-1]:
            yield members
            members, rows = [], 0
