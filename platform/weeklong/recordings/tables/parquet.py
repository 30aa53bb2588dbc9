"""Parquet files with a row for each sample, and columns named as in a text table."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray

from weeklong.errors import InputError
from weeklong.recordings.clocks.stamps import (
    NO_TIME,
    Stamps,
    find_date_order,
    instants,
    stamp_times_ns,
    stamps_like,
)
from weeklong.recordings.recording import ReadSettings
from weeklong.recordings.tables.cells import Cells
from weeklong.recordings.tables.columns import find_columns, renamed
from weeklong.recordings.tables.layout import Layout
from weeklong.storage import Location

BATCH_ROWS = 2**16


class ParquetTable:
    def __init__(self, file: Location, settings: ReadSettings) -> None:
        self._file, self._settings = file, settings
        with self._open() as stored:
            schema = stored.schema_arrow
            self._names: list[str] = schema.names
        names = renamed(self._names, settings.columns)
        if len(names) != len(schema):
            raise InputError(
                f"{file} has {len(schema)} columns, and --columns names {len(names)}. Name them all."
            )
        dated = [at for at, kind in enumerate(schema.types) if pa.types.is_timestamp(kind)]
        self.columns = find_columns(file, names, dated)
        self.has_text_times = self.columns.time is not None and self.columns.time not in dated
        self.layout = Layout()
        self.stamps: Stamps | None = None

    def cells(self) -> Iterator[Cells]:
        columns = self.columns
        for batch in self._batches(columns.used):
            with self._explained():
                numbers = [np.asarray(batch[at].cast(pa.float32(), safe=False)) for at in columns.numbers]
                times_ns = None if columns.time is None else self._times_ns(batch)
                texts = {at: batch[at].cast(pa.string()).cast(pa.binary()) for at in columns.texts}
            yield Cells(np.stack(numbers), times_ns, texts)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (pa.ArrowException, OSError, ValueError, KeyError) as error:
            if getattr(error, "errno", None) is not None:
                raise
            raise InputError(
                f"{self._file} is not a whole Parquet file of times and numbers ({str(error)[:120]!r}). "
                "Export it again."
            ) from error

    @contextmanager
    def _open(self) -> Iterator[pq.ParquetFile]:
        with self._explained(), self._file.filesystem.open_input_file(self._file.path) as stream:
            yield pq.ParquetFile(stream, buffer_size=2**20, pre_buffer=False, page_checksum_verification=True)

    def _batches(self, used: list[int]) -> Iterator[dict[int, pa.Array]]:
        with self._open() as stored:
            for batch in stored.iter_batches(
                BATCH_ROWS, columns=[self._names[at] for at in used], use_threads=False
            ):
                yield {at: batch[self._names[at]] for at in used}

    def _stamps(self, batch: dict[int, pa.Array]) -> pa.Array:
        parts = [batch[at] for at in (self.columns.date, self.columns.time) if at is not None]
        if pa.types.is_timestamp(parts[-1].type) or pa.types.is_duration(parts[-1].type):
            return parts[-1]
        if pa.types.is_floating(parts[-1].type):
            parts = [pc.if_else(pc.is_nan(parts[-1]), None, parts[-1])]
        return pc.binary_join_element_wise(*(part.cast(pa.string()) for part in parts), " ")

    def _times_ns(self, batch: dict[int, pa.Array]) -> NDArray[np.int64]:
        stamps = self._stamps(batch)
        if stamps.null_count == len(stamps):
            return np.full(len(stamps), NO_TIME)
        self.stamps = self.stamps or self._parser(stamps.drop_null())
        return stamp_times_ns(stamps, self.stamps)

    def _parser(self, first: pa.Array) -> Stamps:
        if pa.types.is_string(first.type):
            text = first[0].as_py()
            ends = (str(self._stamps(batch)[-1]) for batch in self._batches(self.columns.used))
            order = self._settings.date_order or find_date_order(self._file, text, chain([text], ends))
            return stamps_like(first, self.columns.time_unit_ns, order)
        if pa.types.is_duration(first.type):
            return Stamps(lambda cells: np.asarray(cells.cast(pa.duration("ns")).cast(pa.int64())))
        return instants(lambda cells: cells, first[:1])
