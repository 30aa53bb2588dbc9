"""What a recipe may use of some data sets: counted in one pass over their indexes, and read subject by subject."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from weeklong.channels import sensors
from weeklong.shards.cohort_index import Lines, own_lines, read_part
from weeklong.shards.manifest import IndexPlace, Shard
from weeklong.shards.reader import RowRange, ShardSet
from weeklong.shards.row import ROW_S
from weeklong.shards.selection import LEVELS, Selection, spread_budget, within_quota
from weeklong.shards.usable import Usable
from weeklong.storage import Location, in_flight

MIN_PADDED_S = 10
ROWS_A_READ = 12


class Source(NamedTuple):
    """One subject's shard."""

    subject: str
    dataset: int
    file: str
    rows: int
    index_file: str
    index_place: IndexPlace | None
    """In `index_file`, which is then the cohort's. Shards of version 1 have only their own."""
    quota: int | None = None
    wear_unknown: bool = False
    """Before release 0.3, the index of a subject who lacks a sensor said that no row was worn."""


@dataclass(frozen=True)
class Reading:
    """All that is the same for every subject. It is small, and goes with each task."""

    folders: tuple[Location, ...]
    channels: tuple[list[int], ...]
    """For each data set, where it keeps the wanted channels."""
    rate_hz: float
    window_samples: int
    hop_samples: int
    shortest: int
    selection: Selection
    seed: int

    def parts(self, sources: Sequence[Source]) -> Iterator[tuple[list[Source], Lines]]:
        """Neighbours whose lines are read together."""

        def part_of(source: Source) -> tuple[int, str, int]:
            return source.dataset, source.index_file, source.index_place.offset if source.index_place else 0

        def read(members: list[Source]) -> tuple[list[Source], Lines]:
            file, place = self.folders[members[0].dataset] / members[0].index_file, members[0].index_place
            lines = read_part(file, place) if place else own_lines(file)
            if unknown := [source for source in members if source.wear_unknown]:
                lines["worn_share"] = lines["worn_share"].copy()
                for source in unknown:
                    lines["worn_share"][_first_line(source) :][: source.rows] = 1
            return members, lines

        return in_flight(read, (list(members) for _, members in groupby(sources, part_of)))

    def usable(self, members: Sequence[Source], lines: Lines, firsts: Sequence[int]) -> Usable:
        samples = self.selection.usable_samples(lines, self.rate_hz)
        cutting = self.window_samples, self.hop_samples, self.shortest
        bounds = np.array(
            [(first, first + one.rows) for one, first in zip(members, firsts, strict=True)]
        ).ravel()
        usable = Usable.of(lines, samples, bounds[bounds < len(samples)], cutting)
        if members[0].quota is None:
            return usable
        samples, together = usable.in_windows, ceil(self.window_samples / (ROW_S * self.rate_hz))
        for source, first in zip(members, firsts, strict=True):
            own = samples[first : first + source.rows]
            own[:] = within_quota(own, source.quota or 0, self.seed, source.subject, together)
        return Usable.of(lines, samples, bounds[bounds < len(samples)], cutting)

    def subjects(self, sources: Sequence[Source]) -> Iterator[tuple[Source, Lines, Usable]]:
        for members, lines in self.parts(sources):
            for source in members:
                first = _first_line(source)
                own = {name: column[first : first + source.rows] for name, column in lines.items()}
                yield source, own, self.usable([source], own, [0])

    def ranges(self, source: Source, lines: Lines, rows: NDArray[np.intp]) -> list[RowRange]:
        """Return the reads that bring these rows, which are in order."""
        edges, file = np.append(0, lines["size"].cumsum()), self.folders[source.dataset] / source.file
        return [
            RowRange(file, range(first, stop), int(edges[first]), int(edges[stop] - edges[first]))
            for run in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
            if len(run)
            for first in range(run[0], run[-1] + 1, ROWS_A_READ)
            for stop in [min(first + ROWS_A_READ, run[-1] + 1)]
        ]


@dataclass(frozen=True)
class Corpus:
    reading: Reading
    sources: tuple[Source, ...]
    counts: NDArray[np.int64]
    """(source, level): the windows that may be drawn. Levels of intensity are told apart only to be balanced."""
    samples: NDArray[np.int64]
    """(source,)"""
    unused_samples: Mapping[str, int]
    """The rest of the data sets' samples, by the reason why they are left out."""

    @classmethod
    def over(
        cls,
        datasets: Sequence[ShardSet],
        channels: Sequence[str],
        window_samples: int,
        hop_samples: int,
        selection: Selection,
        seed: int,
        pad: bool = False,
        optional: Collection[str] = (),
    ) -> "Corpus":
        """With `pad`, a stretch shorter than the window gives one, padded with NaN.

        A person who lacks a sensor takes part, with zeros in its place, only if it is `optional`.
        """
        rate_hz = datasets[0].manifest.rate_hz
        reading = Reading(
            tuple(data.location for data in datasets),
            tuple(data.channel_indices(channels, optional) for data in datasets),
            rate_hz,
            window_samples,
            hop_samples,
            min(window_samples, round(MIN_PADDED_S * rate_hz)) if pad else window_samples,
            selection,
            seed,
        )
        sources: list[Source] = []
        unused: Counter[str] = Counter()
        needed = set(sensors(channels)) - set(optional)
        for number, data in enumerate(datasets):
            stored = sensors(data.manifest.channels)
            for shard in data.shards:
                recorded = data.recorded_sensors(shard)
                if lacking := needed.difference(recorded):
                    unused[f"of people who lack the {min(lacking)} sensor"] += shard.samples
                else:
                    wear_unknown = shard.sketches is None and recorded != stored
                    sources.append(_source(number, data, shard)._replace(wear_unknown=wear_unknown))
        corpus = cls._counted(reading, sources, unused)
        return corpus._within_hours(selection.hours) if selection.hours else corpus

    def _within_hours(self, hours: float) -> "Corpus":
        reading = self.reading
        budget = round(hours * 3600 * reading.rate_hz)
        least = max(round(ROW_S * reading.rate_hz), reading.window_samples)
        quotas = spread_budget(self.samples, budget, least, np.random.default_rng(reading.seed)).tolist()
        sources = [
            one._replace(quota=quota) for one, quota in zip(self.sources, quotas, strict=True) if quota
        ]
        limited = self._counted(reading, sources, Counter())
        beyond = {"beyond select.hours": int(self.samples.sum() - limited.samples.sum())}
        return replace(limited, unused_samples=+Counter({**self.unused_samples, **beyond}))

    @classmethod
    def _counted(cls, reading: Reading, sources: Sequence[Source], unused: Counter[str]) -> "Corpus":
        counts, samples = [np.zeros((0, LEVELS), np.int64)], [np.zeros(0, np.int64)]
        for members, lines in reading.parts(sources):
            firsts = list(map(_first_line, members))
            usable, levels = reading.usable(members, lines, firsts), reading.selection.levels(lines)
            total = partial(_totals, np.array(firsts), np.array([source.rows for source in members]))
            own = np.zeros((len(members), LEVELS), np.int64)
            for level in range(levels.max() + 1):
                own[:, level] = total(usable.windows * (levels == level))
            counts.append(own)
            samples.append(total(usable.in_windows))
            not_worn = reading.selection.not_worn(lines)
            skipped = reading.selection.skipped(lines, reading.rate_hz) & ~not_worn
            for reason, lengths in {
                "not worn": lines["length"] * not_worn,
                "in select.skip_hours": lines["length"] * skipped,
                "in stretches that are too short": usable.samples - usable.in_windows,
            }.items():
                unused[reason] += int(total(lengths.astype(np.int64)).sum())
        whole = cls(reading, tuple(sources), np.concatenate(counts), np.concatenate(samples), +unused)
        kept = np.flatnonzero(whole.counts.any(1)).tolist()
        return replace(
            whole,
            sources=tuple(sources[at] for at in kept),
            counts=whole.counts[kept],
            samples=whole.samples[kept],
        )

    @property
    def windows(self) -> int:
        """The size of an epoch."""
        return int(self.counts.sum())

    @property
    def hours(self) -> float:
        return float(self.samples.sum() / self.reading.rate_hz / 3600)

    def unused(self) -> str:
        """Say how many hours are left out, and why. The text is empty if all are used."""
        hours = {why: samples / self.reading.rate_hz / 3600 for why, samples in self.unused_samples.items()}
        return ", ".join(f"{own:,.{1 if own >= 1 else 2}f} hours {why}" for why, own in hours.items())

    def unbalanced(self) -> "Corpus":
        """Return the same windows, each as likely to be drawn as any other."""
        selection = self.reading.selection.model_copy(update={"balance_intensity": False, "mix": "size"})
        counts = np.zeros_like(self.counts)
        counts[:, 0] = self.counts.sum(1)
        return replace(self, reading=replace(self.reading, selection=selection), counts=counts)

    def weights(self) -> NDArray[np.float64]:
        """Return the share of all draws that goes to each (source, level)."""
        weights, selection = self.counts.astype(np.float64), self.reading.selection
        datasets = np.array([source.dataset for source in self.sources])
        groups = [datasets == number for number in range(len(self.reading.folders))]
        for members in groups if selection.mix == "equal" else [datasets >= 0]:
            if selection.balance_intensity:
                weights[members] /= np.maximum(weights[members].sum(axis=0), 1)
            weights[members] /= weights[members].sum() or 1
        return weights / weights.sum()

    def stretches(self, most_rows: int | None = None) -> Iterator[tuple[int, NDArray[np.float32]]]:
        """Everything, as gap-free runs (channel, time) of up to `most_rows`, each with its source's number."""
        reading = self.reading
        for number, (source, lines, usable) in enumerate(reading.subjects(self.sources)):
            numbers, channels = np.flatnonzero(usable.in_windows), reading.channels[source.dataset]
            reads = in_flight(RowRange.fetch, reading.ranges(source, lines, numbers))
            run: list[NDArray[np.float32]] = []
            for at, row in zip(numbers, (row for rows in reads for row in rows), strict=True):
                if run and (usable.starts_run[at] or len(run) == most_rows):
                    yield number, np.hstack(run)
                    run = []
                run.append(row.samples_of(channels)[:, : usable.samples[at]])
            yield number, np.hstack(run)


def _source(number: int, data: ShardSet, shard: Shard) -> Source:
    index, place = data.manifest.cohort_index, shard.index_place
    where = (index, place) if index and place else (shard.index_file, None)
    return Source(shard.subject, number, shard.file, shard.rows, *where)


def _first_line(source: Source) -> int:
    return source.index_place.first_line if source.index_place else 0


def _totals(firsts: NDArray, rows: NDArray, values: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.add.reduceat(np.append(values, 0), np.column_stack([firsts, firsts + rows]).ravel())[::2]
