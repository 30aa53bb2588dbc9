"""Reading a folder of shards."""

import gc
import hashlib
import json
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from weeklong.channels import sensor_of, sensors
from weeklong.errors import DamagedFileError, InputError
from weeklong.outputs import StudyFiles
from weeklong.settings import parse
from weeklong.shards.manifest import MANIFEST_NAME, Manifest, Shard
from weeklong.shards.row import ABSENT, FORMAT_VERSION, Row, index_checksum
from weeklong.storage import Location

STORAGE_FAULT = re.compile("AWS|google|HDFS|Azure|curl|errno|network|timed out", re.IGNORECASE)
"""Arrow raises `OSError` for damaged content too, so a remote storage's faults are told by their words."""
MAGIC_BYTES = 8
"""What an Arrow file has before its first message."""


@dataclass(frozen=True)
class ShardSet:
    location: Location
    manifest: Manifest

    @classmethod
    def open(cls, where: str | Path | Location) -> "ShardSet":
        location = Location.of(where)
        file = location / MANIFEST_NAME
        if not file.exists():
            raise InputError(f"{location} has no {MANIFEST_NAME}. Make shards with `weeklong ingest`.")
        with _without_collecting():
            return cls(location, parse(Manifest, file.read_versioned(FORMAT_VERSION), str(file)))

    @property
    def shards(self) -> list[Shard]:
        return self.manifest.shards

    @property
    def subjects(self) -> list[str]:
        return [shard.subject for shard in self.shards]

    @property
    def hours(self) -> float:
        return sum(shard.samples for shard in self.shards) / self.manifest.rate_hz / 3600

    @property
    def label_samples(self) -> Counter[str]:
        total: Counter[str] = Counter()
        for shard in self.shards:
            total.update(shard.labels)
        return total

    @property
    def fingerprint(self) -> str:
        """A hash that changes with the source files' content and the ingest settings, not with where they lie."""
        content = [(shard.subject, [source.digest for source in shard.sources]) for shard in self.shards]
        described = [self.manifest.rate_hz, self.manifest.channels, self.manifest.settings, content]
        if listed := [shard.stated for shard in self.shards if shard.stated]:
            described.append(listed)
        return hashlib.sha256(json.dumps(described, sort_keys=True).encode()).hexdigest()[:16]

    @property
    def study_files(self) -> StudyFiles:
        digests = {shard.subject: shard.digest for shard in self.shards}
        return StudyFiles(
            str(self.location), digests, digests.__getitem__, set(digests.values()), self.manifest.simulated
        )

    def only(self, subjects: Iterable[str]) -> "ShardSet":
        """Return the same set with no trace of any other subject."""
        kept = set(subjects)
        shards = [shard for shard in self.shards if shard.subject in kept]
        return ShardSet(self.location, self.manifest.model_copy(update={"shards": shards}))

    def channel_indices(self, channels: Sequence[str], optional: Collection[str] = ()) -> list[int]:
        """Return each channel's place in a row, or ABSENT for one of an `optional` sensor that is not stored."""
        known = self.manifest.channels
        for channel in channels:
            if channel not in known and sensor_of(channel) not in optional:
                raise InputError(
                    f"{self.location} has no channel '{channel}', only {', '.join(known)}. Choose sensors with "
                    "--set window.sensors=[...], or let one stand in for another with --rename OLD=NEW."
                )
        return [known.index(channel) if channel in known else ABSENT for channel in channels]

    def recorded_sensors(self, shard: Shard) -> list[str]:
        """List the sensors that a subject has. One that they lack is stored as zeros."""
        figures = zip(self.manifest.channels, shard.mean, shard.variance, strict=True)
        return sensors([channel for channel, mean, variance in figures if mean or variance])

    def index(self, shard: Shard) -> dict[str, NDArray]:
        return read_index(self.location / shard.index_file)

    def rows(self, shard: Shard, numbers: Iterable[int] | None = None) -> Iterator[Row]:
        return read_rows(self.location / shard.file, numbers)


@contextmanager
def _without_collecting() -> Iterator[None]:
    """A large manifest is a million objects, among which Python would search for garbage again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class RowRange(NamedTuple):
    """Consecutive rows of a shard, which one read brings."""

    file: Location
    rows: range
    offset: int
    size: int
    """0 in version 1, whose rows are found through the file's own table of them."""

    def fetch(self) -> Iterator[Row]:
        """Read the bytes now. Each row is unpacked when it is asked for."""
        if not self.size:
            return iter(list(read_rows(self.file, self.rows, mapped=False)))
        with damaged(self.file):
            return self._unpacked(self.file.read_range(self.offset, self.size))

    def _unpacked(self, content: pa.Buffer) -> Iterator[Row]:
        with damaged(self.file):
            messages = pa.ipc.MessageReader.open_stream(content if self.offset else content[MAGIC_BYTES:])
            batches = (message for message in messages if message.type != "schema")
            for _, message in zip(self.rows, batches, strict=True):
                yield Row.from_message(message)


def read_index(file: Location) -> dict[str, NDArray]:
    """Read the columns of `INDEX_SCHEMA`, with `start` as int64 nanoseconds."""
    with damaged(file):
        table = pa.ipc.open_file(file.read_bytes()).read_all()
        table.validate(full=True)
        if (stored := (table.schema.metadata or {}).get(b"checksum")) and stored != index_checksum(table):
            raise ValueError("it does not match its checksum")
    columns = {name: table[name].to_numpy() for name in table.column_names}
    return columns | {"start": columns["start"].astype(np.int64)}


def read_rows(file: Location, numbers: Iterable[int] | None = None, mapped: bool = True) -> Iterator[Row]:
    """Yield the given rows of a shard, or all in order. For all, the file is not mapped, or it would fill memory."""
    with damaged(file):
        opened = file.open() if mapped and numbers is not None else file.filesystem.open_input_file(file.path)
        reader = pa.ipc.open_file(opened)
        for number in range(reader.num_record_batches) if numbers is None else numbers:
            yield Row.from_batch(reader.get_batch(int(number)))


@contextmanager
def damaged(file: Location) -> Iterator[None]:
    """Raise `DamagedFileError` for a file that is gone or damaged, but not for a storage that fails for a while."""
    try:
        yield
    except (OSError, ValueError, EOFError, LookupError, TypeError, pa.ArrowException) as error:
        storage_failed = isinstance(error, OSError) and (error.errno or STORAGE_FAULT.search(str(error)))
        if isinstance(error, FileNotFoundError) or not storage_failed:
            raise DamagedFileError(
                f"{file} is missing or damaged ({error}). Delete it and ingest again."
            ) from error
        raise
