"""`manifest.json`: what a folder of shards holds."""

import hashlib
from collections.abc import Iterable
from typing import Annotated, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, JsonValue

from weeklong.remarks import Remark
from weeklong.shards.row import FORMAT_VERSION

MANIFEST_NAME = "manifest.json"
Sketch = Annotated[str, Field(pattern=r"^[A-Za-z0-9+/]{86}==$")]
FILE_NAME = r"^[\w-][\w.-]*(/[\w-][\w.-]*)*$"


class Stored(BaseModel):
    model_config = ConfigDict(frozen=True)


class SourceFile(Stored):
    path: str
    """Relative to the source folder."""
    size: int
    modified_ns: int
    digest: str
    """A hash of the content: the same wherever the file is copied."""


def joint_digest(digests: Iterable[str]) -> str:
    """Make one hash of those of a subject's files."""
    return hashlib.sha256(",".join(sorted(digests)).encode()).hexdigest()[:16]


class IndexPlace(NamedTuple):
    """The bytes of the cohort's index that hold a subject's lines, and the first of those lines among them."""

    offset: int
    size: int
    first_line: int
    checksum: str = ""
    """Of all the lines in those bytes. Version 2 has none."""


class Shard(Stored):
    """One subject's rows and their statistics."""

    subject: str
    file: str = Field(pattern=FILE_NAME)
    index_file: str = Field(pattern=FILE_NAME)
    rows: int
    samples: int
    mean: list[float]
    variance: list[float]
    labels: dict[str, int]
    """Samples of each label."""
    sources: list[SourceFile]
    recorded_rate_hz: float | None = None
    remarks: list[Remark] | None = None
    """Release 0.1.0 stored neither."""
    utc_offset_s: int | None = None
    """The rows' times less UTC, where that is known."""
    timezone: str | None = None
    """The zone that `files.csv` gives it, or that its stamps show where one offset would not do."""
    visit: str = ""
    formats: tuple[str, ...] = ()
    """Those of its files."""
    index_place: IndexPlace | None = None
    sketches: tuple[Sketch, ...] | None = None
    """By which the recording is known again; see sketches.py. Releases before 0.3 stored none."""
    stated_id: str | None = None
    """Who the subject column of the recording's table says that this is."""
    stated: str | None = None
    """What the study's `files.csv` and `label-names.csv` say of the subject's files."""
    raw_digest: str | None = None
    """Of the raw files, where this shard was made from another shard."""

    @property
    def digest(self) -> str:
        """A hash of the raw files' content."""
        return self.raw_digest or joint_digest(source.digest for source in self.sources)


class Manifest(Stored):
    format_version: int = FORMAT_VERSION
    dataset: str
    """The name of the source, for people."""
    simulated: bool
    rate_hz: float = Field(gt=0)
    channels: list[str]
    label_names: list[str]
    settings: dict[str, JsonValue]
    """The ingest settings that shaped the samples."""
    preparation: dict[str, JsonValue] | None = None
    """The steps that were switched from their defaults since the raw files, and what found the mounting."""
    cohort_index: str | None = Field(None, pattern=FILE_NAME)
    """Version 1 has none."""
    shards: list[Shard]
    """One for each subject, in natural order."""
