"""What the readers of public data sets share: trials, irregular phone clocks and files of many subjects.

Irregular samples are resampled by their own stamps. A step of over 0.25 s, forwards or back, ends a trial. Empty
and repeated samples, and runs of under a second, are left out and counted.
"""

import re
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv

from weeklong.datasets.trials import MAX_TRIAL_BYTES, Trial, trial_recording
from weeklong.errors import InputError
from weeklong.prepare.resampling import resample
from weeklong.recordings.recording import (
    MAX_RATE_HZ,
    MIN_RATE_HZ,
    NS_PER_S,
    UNLABELLED,
    Chunk,
    Findings,
    ReadSettings,
    Recording,
    Source,
    Stream,
)
from weeklong.storage import Location

G_MS2 = 9.80665
MAX_STEP_NS = NS_PER_S // 4
"""Phones deliver samples unevenly and radios drop some, so only a longer step than this is a gap."""
MIN_RUN_NS = NS_PER_S


@dataclass(frozen=True)
class PublishedSource(Source):
    """One person of a public data set, whatever the number of their devices and trials."""

    channels: tuple[str, ...]
    rate_hz: ClassVar[float] = 50.0
    label_names: ClassVar[tuple[str, ...]]

    @abstractmethod
    def trials(self, findings: Findings) -> Iterator[Trial]: ...

    @contextmanager
    def open(self, settings: ReadSettings) -> Iterator[Recording]:
        findings = Findings()
        read = trial_recording(self.channels, self.rate_hz, self.label_names, lambda: self.trials(findings))
        yield replace(read, findings=findings)

    @classmethod
    def each(
        cls, files: Sequence[Location], channels: tuple[str, ...], subjects: Callable[[], Iterable[object]]
    ) -> list[Self]:
        """The people who share `files`. Bad files make one source, which gives the cause when it is read."""
        try:
            names = sorted(set(map(str, subjects())))
        except (InputError, OSError):
            names = []
        return [cls(name, tuple(files), channels) for name in names or [files[0].name]]

    def codes(self, file: Location, labels: NDArray, words: Mapping) -> NDArray[np.int16]:
        """`words` maps the published labels to ours, or to None for no label."""
        found, where = np.unique(labels, return_inverse=True)
        if unknown := [label for label in found.tolist() if label not in words]:
            raise not_as_published(file, f"it has the label {unknown[0]!r}")
        own = [self.label_names.index(words[label]) if words[label] else UNLABELLED for label in found]
        return np.array(own, np.int16)[where]

    def regular(
        self, streams: Iterable[tuple[NDArray[np.int64], Trial]], findings: Findings
    ) -> Iterator[Trial]:
        """Stamped samples as trials at `rate_hz`: one for each run between jumps of the clock."""
        left_out = 0
        for times_ns, trial in streams:
            whole = np.flatnonzero(np.isfinite(trial.samples).all(axis=0))
            jumps = np.flatnonzero(np.abs(np.diff(times_ns[whole])) > MAX_STEP_NS) + 1
            left_out += len(times_ns)
            for run in np.split(whole, jumps) if len(whole) else []:
                run = run[np.diff(np.maximum.accumulate(times_ns[run]), prepend=times_ns[run[0]] - 1) > 0]
                span_ns = int(times_ns[run[-1]] - times_ns[run[0]])
                own_hz = round((len(run) - 1) * NS_PER_S / max(span_ns, 1))
                if span_ns >= MIN_RUN_NS and MIN_RATE_HZ <= own_hz <= MAX_RATE_HZ:
                    left_out -= len(run)
                    samples = trial.samples[:, run].astype(np.float32)
                    yield self._resampled(Chunk(times_ns[run], samples, trial.labels[run]), own_hz)
        if left_out:
            findings.note(
                "stamps",
                f"Left out {left_out:,} samples that were empty, repeated, or in runs of under a second.",
            )

    def _resampled(self, run: Chunk, own_hz: float) -> Trial:
        stream = Stream(self.channels, own_hz, lambda: iter([run]), gap_periods=own_hz)
        even = Chunk.join(list(resample(Recording((stream,)), self.rate_hz)))
        assert even.labels is not None
        return Trial(even.samples, even.labels)


def not_as_published(file: Location, cause: object) -> InputError:
    return InputError(f"{file} is not as published ({str(cause)[:200]}). Download it again.")


def read_whole(file: Location) -> bytes:
    if file.size() > MAX_TRIAL_BYTES:
        raise not_as_published(file, "it is over 256 MB")
    return file.read_bytes()


def batches(
    file: Location, types: Mapping[str, pa.DataType], *, names: Sequence[str] = (), delimiter: str = ","
) -> Iterator[pa.RecordBatch]:
    """Some columns of a table of any length. `names` stands in for a header."""
    try:
        with file.filesystem.open_input_stream(file.path, compression=None) as stream:
            yield from csv.open_csv(
                stream,
                csv.ReadOptions(column_names=list(names), use_threads=False),
                csv.ParseOptions(delimiter=delimiter),
                csv.ConvertOptions(include_columns=list(types), column_types=dict(types)),
            )
    except (pa.ArrowInvalid, pa.ArrowKeyError) as error:
        raise not_as_published(file, error) from error


def numbers(table: pa.Table, columns: Iterable[str]) -> NDArray[np.floating]:
    """(column, line), with NaN for an empty cell."""
    return np.stack([table[column].to_numpy() for column in columns])


def by_subject(files: Sequence[Location], path: re.Pattern[str]) -> list[tuple[str, tuple[Location, ...]]]:
    """The first group of `path` is the data set's folder, which keeps two copies apart; the second, the subject."""
    subjects: dict[tuple[str, int], list[Location]] = defaultdict(list)
    for file in files:
        if match := path.fullmatch(file.path):
            subjects[match[1], int(match[2])].append(file)
    return [(str(subject), tuple(own)) for (_, subject), own in subjects.items()]
