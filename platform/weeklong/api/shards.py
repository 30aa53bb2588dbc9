"""Shards for the user's own training code."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from weeklong.api.tables import read_table
from weeklong.channels import sensor_of
from weeklong.channels import sensors as sensors_of
from weeklong.errors import InputError, needing_full_install
from weeklong.ingest.quality import QUALITY_NAME
from weeklong.remarks import listed
from weeklong.settings import parse, suggest
from weeklong.shards.corpus import Corpus
from weeklong.shards.people import People
from weeklong.shards.reader import ShardSet
from weeklong.shards.selection import Selection
from weeklong.shards.stream import WindowStream
from weeklong.shards.windows import load_windows

if TYPE_CHECKING:
    from weeklong.api.windows import WindowDataset


class LabelledWindows(NamedTuple):
    """The `X`, `y` and `groups` of scikit-learn's group splitters."""

    windows: NDArray[np.float32]
    """(window, channel, time), in g."""
    labels: NDArray[np.str_]
    subjects: NDArray[np.str_]
    """Subjects who are one person have the same ID here, so that they stay on one side of a split."""


@dataclass(frozen=True)
class Shards:
    """Prepared recordings, from `open_shards` or `make_shards`. Samples are read when they are needed."""

    path: str
    subjects: tuple[str, ...] = field(repr=False)
    channels: tuple[str, ...]
    rate_hz: float
    hours: float
    skipped: int
    """How many recordings `make_shards` could not use."""
    _data: ShardSet = field(repr=False)

    @classmethod
    def of(cls, data: ShardSet, skipped: int = 0) -> "Shards":
        manifest = data.manifest
        return cls(
            str(data.location),
            tuple(data.subjects),
            tuple(manifest.channels),
            manifest.rate_hz,
            data.hours,
            skipped,
            data,
        )

    @property
    def quality(self) -> pd.DataFrame:
        """The folder's `quality.csv`: a row for each subject, with what was corrected, doubted or skipped."""
        return read_table(self._data.location / QUALITY_NAME)

    def only(self, subjects: Iterable[str]) -> "Shards":
        """Return a view of these subjects alone, such as those of a training set."""
        wanted = set(subjects)
        for unknown in wanted.difference(self.subjects):
            raise InputError(
                f"{self.path} has no subject {unknown!r}. {suggest(unknown, self.subjects[:50])}"
            )
        return Shards.of(self._data.only(wanted))

    @needing_full_install()
    def windows(
        self,
        samples: int,
        *,
        batch_size: int = 128,
        steps: int | None = None,
        hop_samples: int | None = None,
        sensors: Sequence[str] | None = None,
        select: Mapping[str, Any] | None = None,
        seed: int = 0,
    ) -> "WindowDataset":
        """Return the windows that `weeklong pretrain` would draw, as a PyTorch `IterableDataset`.

        A pass has `steps` batches of `batch_size`, which is that of all ranks together. By default it has as many
        windows as the shards hold on a grid of `hop_samples`. `select` has the keys of a recipe's `pretrain.select`.
        """
        from weeklong.api.windows import WindowDataset  # It needs PyTorch.

        _require_positive(samples=samples, batch_size=batch_size, steps=steps, hop_samples=hop_samples)
        data, channels = self._with_sensors(sensors)
        selection = parse(Selection, select or {}, "select")
        corpus = Corpus.over([data], channels, samples, hop_samples or max(samples // 2, 1), selection, seed)
        return WindowDataset(WindowStream(corpus), batch_size, steps or -(-corpus.windows // batch_size))

    def labelled(
        self, samples: int, *, hop_samples: int | None = None, sensors: Sequence[str] | None = None
    ) -> LabelledWindows:
        """Return each labelled window with its commonest label and its subject. By default none overlap."""
        _require_positive(samples=samples, hop_samples=hop_samples)
        data, channels = self._with_sensors(sensors)
        windows = load_windows(data, channels, samples, hop_samples or samples)
        first = {
            subject: person[0] for person in People.among(data).grouped(data.subjects) for subject in person
        }
        people = np.array([first[subject] for subject in windows.subject_names])
        return LabelledWindows(
            windows.cut(), np.array(windows.label_names)[windows.labels], people[windows.subjects]
        )

    def _with_sensors(self, sensors: Sequence[str] | None) -> tuple[ShardSet, list[str]]:
        """Return the subjects who have these sensors, and the sensors' channels."""
        data, stored = self._data, sensors_of(self.channels)
        wanted = [sensors] if isinstance(sensors, str) else list(sensors or stored)
        for unknown in set(wanted) - set(stored):
            raise InputError(f"{self.path} has no sensor {unknown!r}. {suggest(unknown, stored)}")
        lacking = [shard.subject for shard in data.shards if set(wanted) - set(data.recorded_sensors(shard))]
        if lacking:
            warnings.warn(
                f"Left out, for lack of a sensor: {listed(lacking)}. Choose `sensors`.", stacklevel=3
            )
        channels = [channel for sensor in wanted for channel in self.channels if sensor_of(channel) == sensor]
        return data.only(set(self.subjects) - set(lacking)), channels


def _require_positive(**counts: int | None) -> None:
    for name, count in counts.items():
        if count is not None and not (isinstance(count, int | np.integer) and count > 0):
            raise InputError(f"{name} must be a whole number above zero, not {count!r}.")


def open_shards(path: str | Path) -> Shards:
    """Open a folder or URI that `weeklong ingest` or `make_shards` wrote."""
    return Shards.of(ShardSet.open(path))
