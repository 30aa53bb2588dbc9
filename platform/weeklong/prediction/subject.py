"""The prediction for one subject, and the receipt that says it is done."""

import hashlib
import re
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import islice
from typing import IO

import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import ValidationError

from weeklong.errors import InputError
from weeklong.measures.seconds import THIGH_COLUMNS
from weeklong.memory import keep_freed_memory
from weeklong.prediction.days import Day
from weeklong.prediction.doubts import remarks_on
from weeklong.prediction.predictor import Predictor
from weeklong.prediction.timeline import Options, Timeline
from weeklong.prediction_files import SUBJECTS, SUMMARIES
from weeklong.remarks import Remark
from weeklong.shards.manifest import Stored
from weeklong.shards.reader import ShardSet
from weeklong.storage import Location

FORMAT_VERSION = 1
PARTS_A_ROW_GROUP = 18
"""About six hours."""


class Summary(Stored):
    """Written last, so a subject that has one is complete."""

    format_version: int = FORMAT_VERSION
    subject: str
    key: str
    days: list[Day] = []
    sensors: list[str] = []
    remarks: list[Remark] = []
    reason: str = ""
    """Why the subject was skipped."""


def file_stem(subject: str, ambiguous: bool = False) -> str:
    """The subject's name where that is a safe file name, else a safe one that no other subject has."""
    if re.fullmatch(r"[A-Za-z0-9][\w-]{0,79}", subject, re.ASCII) and not ambiguous:
        return subject
    digest = hashlib.sha256(subject.encode(errors="backslashreplace")).hexdigest()[:10]
    return f"_{re.sub(r'[^A-Za-z0-9]', '_', subject)[:40]}-{digest}"


@dataclass(frozen=True)
class SubjectTask:
    data: ShardSet
    """Of this subject alone."""
    out: Location
    stem: str
    options: Options
    model_digest: str

    @property
    def subject(self) -> str:
        return self.data.subjects[0]

    @property
    def key(self) -> str:
        described = (
            self.model_digest,
            self.options,
            self.data.fingerprint,
            self.data.shards[0].file,
            THIGH_COLUMNS,
        )
        return hashlib.sha256(repr(described).encode()).hexdigest()[:16]

    @property
    def file(self) -> Location:
        return self.out / SUBJECTS / f"{self.stem}.parquet"

    @property
    def summary_file(self) -> Location:
        return self.out / SUMMARIES / f"{self.stem}.json"

    def summary(self) -> Summary | None:
        """That of an earlier run on the same shard, with the same model and options."""
        try:
            summary = Summary.model_validate_json(self.summary_file.read_bytes())
        except (FileNotFoundError, ValidationError):
            return None
        current = (summary.format_version, summary.key) == (FORMAT_VERSION, self.key)
        return summary if current and (summary.reason or self.file.exists()) else None

    def run(self, model: Predictor) -> None:
        keep_freed_memory()
        self.summary_file.remove()  # or a kill could leave it beside another model's time line
        try:
            timeline = Timeline(model, self.data, self.data.shards[0], self.options)
            self._write(timeline)
            days, shard = timeline.days(), self.data.shards[0]
            summary = Summary(
                subject=self.subject,
                key=self.key,
                days=days,
                sensors=timeline.attrs["sensors"],
                remarks=remarks_on(model.outline, self.data, shard, days, self.options.timezone),
            )
        except InputError as error:
            self.file.remove()
            summary = Summary(subject=self.subject, key=self.key, reason=str(error))
        self.summary_file.write_bytes(summary.model_dump_json().encode())

    def _write(self, timeline: Timeline) -> None:
        tables, writer = iter(timeline), None
        with self.file.create() as stream, ExitStack() as stack:
            while some := list(islice(tables, PARTS_A_ROW_GROUP)):
                writer = writer or stack.enter_context(_parquet_writer(stream, some[0].schema))
                writer.write_table(pa.concat_tables(some))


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
