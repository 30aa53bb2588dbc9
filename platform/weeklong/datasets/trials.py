"""Subjects recorded in several short trials that have no clock."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv

from weeklong.errors import InputError
from weeklong.recordings.recording import HOUR_NS, Chunk, Recording, Stream, regular_times_ns
from weeklong.storage import Location

MAX_TRIAL_BYTES = 2**28


@dataclass(frozen=True)
class Trial:
    samples: NDArray[np.floating]
    """(channel, time); NaN where missing."""
    labels: NDArray[np.int16]


def trial_recording(
    channels: Sequence[str], rate_hz: float, label_names: Sequence[str], trials: Callable[[], Iterator[Trial]]
) -> Recording:
    """Each trial starts on the next whole hour from 1970-01-01, so no window spans two."""

    def chunks() -> Iterator[Chunk]:
        start_ns = 0
        for trial in trials():
            times_ns = regular_times_ns(start_ns, 0, len(trial.labels), rate_hz)
            kept = np.isfinite(trial.samples).all(axis=0)
            if kept.any():
                samples = trial.samples[:, kept].astype(np.float32)
                yield Chunk(
                    times_ns[kept], samples, trial.labels[kept], tuple(label_names), starts_stretch=True
                )
                start_ns = (int(times_ns[-1]) // HOUR_NS + 1) * HOUR_NS

    return Recording((Stream(tuple(channels), rate_hz, chunks),))


def read_columns(
    file: Location, columns: Sequence[str], *, delimiter: str, header: bool
) -> NDArray[np.float64]:
    """(column, line) of a small table of numbers, as a data set's authors published it."""
    if file.size() > MAX_TRIAL_BYTES:
        raise InputError(f"{file} is over 256 MB, far more than the published file. Download it again.")
    try:
        table = csv.read_csv(
            pa.BufferReader(file.read_bytes()),
            csv.ReadOptions(column_names=None if header else columns, use_threads=False),
            csv.ParseOptions(delimiter=delimiter),
            csv.ConvertOptions(include_columns=columns, column_types=dict.fromkeys(columns, pa.float64())),
        )
    except (pa.ArrowInvalid, pa.ArrowKeyError) as error:
        raise InputError(f"{file} is not as published ({str(error)[:200]}). Download it again.") from error
    return np.stack([table[column].to_numpy() for column in columns])
