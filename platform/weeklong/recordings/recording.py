"""What every reader returns: streams of chunks, so that memory does not grow with a recording's length."""

import json
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator

from weeklong.channels import renamed
from weeklong.recordings.zones import zone_named
from weeklong.remarks import Remark
from weeklong.runtime.kernels import kernel
from weeklong.settings import Settings, unset
from weeklong.storage import Location

UNLABELLED = -1
NS_PER_S = 1_000_000_000
HOUR_NS = 3600 * NS_PER_S
MIN_RATE_HZ = 5
MAX_RATE_HZ = 3200
MAX_G, MAX_DEG_S = 24, 5000
"""Body-worn sensors reach 16 g and 4,000 degrees a second."""
MAX_GAPS = 100_000
GAP_PERIODS = 1.75
"""A step of more sample periods than this is a gap: one missing sample is, a rounded stamp is not."""

DIARY_FLAGS = ("date_order", "encoding")
"""Reading flags that a user may give for the diary's sake. They change only the recordings that need them."""

_PER_SAMPLE = ("times_ns", "samples", "labels", "temperature_c", "not_worn")


class ReadSettings(Settings):
    """What a file may leave unsaid."""

    rate_hz: float | None = Field(None, ge=MIN_RATE_HZ, le=MAX_RATE_HZ)
    """The rate of tables that have no times, or times too coarse to tell it."""
    columns: str | None = None
    """`OLD=NEW,...` renames a table's columns, by name or by number from 1. `A,B,...` names all in order."""
    unit: Literal["g", "m/s2", "mg"] | None = None
    """Of a table's acceleration. Default: told by gravity."""
    date_order: Literal["dmy", "mdy"] | None = None
    encoding: str | None = None
    """Of tables that have no byte-order mark. Default: UTF-8, else Windows-1252."""
    counts: tuple[Annotated[float, Field(gt=0, lt=1e9)], Annotated[float, Field(gt=-1e9, lt=1e9)]] | None = (
        unset(None)
    )
    """Of a table of raw counts: those of 1 g, and the count of 0 g."""
    clock: Literal["sensor", "wall", "utc"] | None = unset(None)
    """What times without a zone show. Default: UTC for Unix time, and else a sensor's clock, unless they jump."""
    timezone: str | None = unset(None)
    """Where the sensors were set and worn."""
    id_pattern: str | None = unset(None)
    """Where the ID is in a file's name, as in `site_{id}_*`."""
    label_codes: str | None = unset(None)
    """`CODE=NAME,...` says what labels that are codes mean; `harth` gives them HARTH's meaning."""

    @field_validator("id_pattern")
    @classmethod
    def _check_id_pattern(cls, pattern: str | None) -> str | None:
        if pattern is not None and (pattern.count("{id}") != 1 or pattern.count("*") > 4):
            raise ValueError(
                "write the name with {id} once, and up to four * for whatever else varies, as in *_{id}_*"
            )
        return pattern

    @field_validator("label_codes")
    @classmethod
    def _check_label_codes(cls, codes: str | None) -> str | None:
        entry = r"\s*-?\d{1,9}\s*=[^=,]*\w[^=,]*"
        if codes not in (None, "harth") and not re.fullmatch(rf"{entry}(,{entry})*", str(codes)):
            raise ValueError("write CODE=NAME,CODE=NAME, as in 1=lying,2=sitting, or else harth")
        return codes

    @field_validator("counts", mode="before")
    @classmethod
    def _split_counts(cls, counts: Any) -> Any:
        parts = str(counts).split(",") if isinstance(counts, str | int | float) else counts
        return parts and [*parts, 0][: max(len(parts), 2)]

    @field_validator("timezone")
    @classmethod
    def _check_zone(cls, name: str | None) -> str | None:
        zone_named(name)
        return name

    @field_validator("columns")
    @classmethod
    def _check_columns(cls, columns: str | None) -> str | None:
        if columns is not None and {entry.count("=") for entry in columns.split(",")} not in ({0}, {1}):
            raise ValueError("write OLD=NEW,OLD=NEW or name every column in order, as in time,x,y,z")
        return columns

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, encoding: str | None) -> str | None:
        try:
            b"text".decode(encoding or "utf-8", "replace")
        except (LookupError, UnicodeError):
            raise ValueError(f"'{encoding}' is not a text encoding. Give one such as cp1250") from None
        return encoding


@dataclass(frozen=True)
class Chunk:
    """Consecutive samples of one stream: at least one, all finite. Time is the last axis of each array."""

    times_ns: NDArray[np.int64]
    samples: NDArray[np.float32]
    """(channel, time), in g or degrees a second."""
    labels: NDArray[np.int16] | None = None
    """Indices into `label_names`, or UNLABELLED. All chunks of a stream have the same optional arrays."""
    label_names: tuple[str, ...] = ()
    """A later chunk of the stream may add names at the end, and never reorders them."""
    temperature_c: NDArray[np.float32] | None = None
    """(time), or (sensor, time) if the stream has several sensors. NaN where missing."""
    not_worn: NDArray[np.uint8] | None = None
    """Bit i is set while the stream's sensor i is off the body."""
    starts_stretch: bool = False
    """The first sample does not continue the chunk before, whatever the times say."""

    def __len__(self) -> int:
        return len(self.times_ns)

    def __getitem__(self, part: slice) -> "Chunk":
        arrays: dict[str, Any] = {name: values[..., part] for name, values in self._arrays().items()}
        return replace(self, **arrays, starts_stretch=self.starts_stretch and not part.start)

    def take(self, which: NDArray) -> "Chunk":
        """The samples that a mask or an array of indices picks."""
        arrays: dict[str, Any] = {name: values[..., which] for name, values in self._arrays().items()}
        return replace(self, **arrays)

    def breaks(self, longest_ns: float) -> int:
        """How often time stands still, goes back, or takes a longer step than this."""
        return _breaks(np.require(self.times_ns, np.int64, ["C", "W"]), int(longest_ns))

    @staticmethod
    def join(chunks: Sequence["Chunk"]) -> "Chunk":
        if len(chunks) == 1:
            return chunks[0]
        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(chunk, name) for chunk in chunks], axis=-1)
            for name in chunks[0]._arrays()
        }
        return replace(chunks[0], **arrays, label_names=chunks[-1].label_names)

    def _arrays(self) -> dict[str, NDArray]:
        return {name: values for name in _PER_SAMPLE if (values := getattr(self, name)) is not None}


@kernel
def _breaks(times_ns: NDArray, longest_ns: int) -> int:
    count = 0
    for at in range(len(times_ns) - 1):
        step_ns = times_ns[at + 1] - times_ns[at]
        count += (step_ns <= 0) | (step_ns > longest_ns)
    return count


@dataclass(frozen=True)
class Stream:
    """The channels that share one clock: a device, or all the columns of a table."""

    channels: tuple[str, ...]
    rate_hz: float
    """The nominal rate. The true one is in the sample times."""
    chunks: Callable[[], Iterator[Chunk]]
    """Reads from the start at each call, so a step can fit in one pass and apply in the next."""
    gap_periods: float = GAP_PERIODS

    def map(self, step: Callable[[Chunk], Chunk]) -> "Stream":
        return replace(self, chunks=lambda: map(step, self.chunks()))

    def pieces(self) -> Iterator[Chunk]:
        """The chunks cut at every gap and every step back in time. `starts_stretch` marks all the cuts."""
        longest_ns = self.gap_periods * NS_PER_S / self.rate_hz
        last_ns = None
        for chunk in self.chunks():
            first_ns = chunk.times_ns[0]
            is_new = last_ns is None or chunk.starts_stretch or not 0 < first_ns - last_ns <= longest_ns
            starts = [0]
            if chunk.breaks(longest_ns):
                steps_ns = np.diff(chunk.times_ns)
                starts += (np.flatnonzero((steps_ns <= 0) | (steps_ns > longest_ns)) + 1).tolist()
            for start, stop in pairwise([*starts, len(chunk)]):
                yield replace(chunk[start:stop], starts_stretch=bool(start or is_new))
            last_ns = chunk.times_ns[-1]


def relabelled(chunk: Chunk, names: Mapping[str, str], codes: dict[str, int]) -> Chunk:
    """Rename the labels, and number them as in `codes`, which gains the new names. An empty name is no label."""
    if chunk.labels is None:
        return chunk
    new = (names.get(name, name) for name in chunk.label_names)
    lookup = [codes.setdefault(name, len(codes)) if name else UNLABELLED for name in new]
    return replace(
        chunk, labels=np.array([*lookup, UNLABELLED], np.int16)[chunk.labels], label_names=tuple(codes)
    )


@dataclass
class Findings:
    """What readers and steps have to report. It is complete once the streams have been read to the end.

    A remark replaces an earlier one on the same topic and `part`, so that a second pass does not repeat it.
    """

    figures: dict[str, float | str] = field(default_factory=dict)
    """Values by their column in `quality.csv`."""
    flags_used: set[str] = field(default_factory=set)
    """Which of `DIARY_FLAGS` the reading depended on."""
    utc_offsets_ns: dict[int, int] = field(default_factory=dict)
    """Where the stamps carry a zone: their offset at some instants, from all through the recording."""
    zone_names: set[str] = field(default_factory=set)
    """Those that the stamps name, such as Europe/Oslo."""
    formats: set[str] = field(default_factory=set)
    """The names of the files' formats."""
    _remarks: dict[tuple[str, str, str], Remark] = field(default_factory=dict)
    _file: str = ""

    @property
    def remarks(self) -> list[Remark]:
        return list(dict.fromkeys(self._remarks.values()))

    def add(self, remark: Remark, part: str = "") -> None:
        if self._file:
            remark = remark.model_copy(update={"text": f"{self._file}: {remark.text}"})
        self._remarks[remark.topic, part, self._file] = remark

    def note(self, topic: str, text: str, part: str = "", *, doubtful: bool = False) -> None:
        self.add(Remark(kind="doubt" if doubtful else "note", topic=topic, text=text), part)

    def doubt(self, topic: str, text: str, part: str = "") -> None:
        self.note(topic, text, part, doubtful=True)

    def on(self, sensor: str, topic: str, text: str) -> None:
        """Make a note about one sensor."""
        self.note(f"{sensor} {topic}", f"{sensor.capitalize()}: {text}")

    def about(self, file_name: str) -> "Findings":
        """Return a view for the reader of one of several files. Its remarks come here, under that file's name."""
        return replace(self, _file=file_name)


class Temperatures(NamedTuple):
    """One sensor's, now and then, in the order of time."""

    times_ns: NDArray[np.int64]
    values_c: NDArray[np.float32]


@dataclass(frozen=True)
class Recording:
    streams: tuple[Stream, ...]
    findings: Findings = field(default_factory=Findings)
    utc_offset_ns: int | None = None
    """The times less UTC, where that is known."""
    one_clock: bool = False
    """Whether several streams were stamped by one clock."""
    needs_calibration: bool = False
    """Whether it is a table of a device's raw counts, which is calibrated as the device's own file would be."""
    temperatures: Mapping[str, Temperatures] = field(default_factory=dict)
    """By sensor. Preparation fills these in."""

    def start_ns(self) -> int:
        """Of the first stream. It reads the first chunk."""
        return next((int(chunk.times_ns[0]) for chunk in self.streams[0].chunks()), 0)

    def shifted(self, shift_ns: int) -> "Recording":
        streams = (
            own.map(lambda chunk: replace(chunk, times_ns=chunk.times_ns + shift_ns)) for own in self.streams
        )
        return replace(self, streams=tuple(streams))

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(channel for stream in self.streams for channel in stream.channels)

    @property
    def rate_hz(self) -> float:
        return max(stream.rate_hz for stream in self.streams)

    def relabelled(self, names: Mapping[str, str]) -> "Recording":
        streams = (stream.map(lambda chunk: relabelled(chunk, names, {})) for stream in self.streams)
        return replace(self, streams=tuple(streams))

    def renamed(self, sensors: Mapping[str, str]) -> "Recording":
        streams = (replace(stream, channels=renamed(stream.channels, sensors)) for stream in self.streams)
        return replace(self, streams=tuple(streams))


@dataclass(frozen=True)
class Part:
    """What one of a person's files holds."""

    name: str
    recording: Recording


@dataclass(frozen=True)
class Source(ABC):
    """One subject's files, not yet opened. It is sent to a worker, so it holds no samples."""

    subject: str
    files: tuple[Location, ...]
    """Everything that the samples depend on: if one of these changes, the subject is ingested again."""

    listed_as: str | None = field(default=None, kw_only=True)
    """What `files.csv` says of those files, if they are listed there."""
    visit: str = field(default="", kw_only=True)
    """If there is one, `subject` is the person's ID with the visit, as `ids.with_visit` joins them."""
    timezone: str | None = field(default=None, kw_only=True)
    """This recording's own, which comes before the study's."""
    label_meanings: Mapping[str, str] = field(default_factory=dict, kw_only=True, hash=False)
    """What the study calls each of its labels. An empty name leaves the label out."""

    @property
    def stated(self) -> str | None:
        """All that the study says of these files, which their samples and labels also depend on."""
        return json.dumps([self.listed_as, self.label_meanings]) if self.label_meanings else self.listed_as

    @contextmanager
    def read(self, settings: ReadSettings) -> Iterator[Recording]:
        """Open the recording, with its labels under the study's own names."""
        settings = settings.model_copy(update={"timezone": self.timezone or settings.timezone})
        with self.open(settings) as recording:
            yield recording.relabelled(self.label_meanings) if self.label_meanings else recording

    @property
    def from_device(self) -> bool:
        """Whether the samples are raw from sensors, and so are calibrated by default."""
        return False

    @property
    def size(self) -> int:
        """Of its files, in bytes. One that cannot be reached is reported when it is read."""
        try:
            return sum(file.size() for file in self.files)
        except OSError:
            return 0

    @property
    def roles(self) -> tuple[str, ...]:
        """What each file is taken for."""
        return ("samples",) * len(self.files)

    @abstractmethod
    def open(self, settings: ReadSettings) -> AbstractContextManager[Recording]:
        """Raises `InputError`, here or while the chunks are read, if the files are bad."""

    def correct(self, recording: Recording) -> Recording:
        """Mend the known faults of a published data set. `inspect` does not call this; `ingest` does."""
        return recording

    def describe(self, settings: ReadSettings) -> tuple[tuple[str, ...], float]:
        """The channels and the nominal rate. Override this where opening is slow."""
        with self.open(settings) as recording:
            return recording.channels, self.correct(recording).rate_hz


def regular_times_ns(start_ns: int, first: int, stop: int, rate_hz: float) -> NDArray[np.int64]:
    """The times of samples `first` to `stop` of a grid. Rounding errors do not add up along it."""
    if (period_ns := NS_PER_S / rate_hz).is_integer():
        step = int(period_ns)
        times_ns = np.arange(first * step, stop * step, step, dtype=np.int64)
        times_ns += start_ns
        return times_ns
    return start_ns + np.rint(np.arange(first, stop) * (NS_PER_S / rate_hz)).astype(np.int64)
