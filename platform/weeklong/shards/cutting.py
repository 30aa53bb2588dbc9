"""Filling a part of the shuffle buffer: from draws to reads, and from rows to windows."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from weeklong.shards.cohort_index import Lines
from weeklong.shards.corpus import Reading, Source
from weeklong.shards.pairing import CANDIDATES, Pairing
from weeklong.shards.reader import RowRange
from weeklong.shards.row import Row
from weeklong.shards.usable import Usable
from weeklong.storage import in_flight

GOLDEN = (5**0.5 - 1) / 2
GLANCED_SAMPLES = 24
"""Of a window, enough to tell how much it moves."""


class Draw(NamedTuple):
    number: int
    source: Source
    level_weights: list[float]
    share: float
    """Where the first span begins, from 0 to 1 through the subject's weighted windows."""


@dataclass(frozen=True)
class Order:
    """Some columns of one round. It is all that a task needs to know."""

    reading: Reading
    pairing: Pairing | None
    uses: int
    spans: int
    stride: float
    columns: list[int]
    draws: list[list[Draw]]
    """(column, turn)"""
    kept: range
    """The places to give back: a column may be shared with another worker."""

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """(step, place, channel, time)"""
        samples = self.reading.window_samples * (2 if self.pairing else 1)
        return len(self.draws[0]) * self.uses, len(self.kept), len(self.reading.channels[0]), samples


class _Picks(NamedTuple):
    column: int
    steps: NDArray[np.intp]
    starts: NDArray[np.int64]
    """(window or partner, candidate)"""
    ends: NDArray[np.int64]
    rng: np.random.Generator


def cut(order: Order) -> NDArray[np.float32]:
    """Read the rows of an order, and return its windows (step, place, channel, time)."""
    reading, wanted = order.reading, defaultdict(list)
    for column, draws in enumerate(order.draws):
        steps = np.random.default_rng([reading.seed, draws[0].number, 0]).permutation(order.shape[0])
        for draw, own in zip(draws, steps.reshape(len(draws), -1), strict=True):
            wanted[draw.source].append((column, own, draw))
    plans = []
    for source, lines, usable in reading.subjects(sorted(wanted, key=lambda one: (one.dataset, one.file))):
        picks = [_pick(order, lines, usable, *one) for one in wanted[source]]
        starts = np.concatenate([one.starts.ravel() for one in picks])
        rows = usable.rows_under(starts, np.concatenate([one.ends.ravel() for one in picks]))
        plans.append(
            (source, picks, usable.edges[rows], usable.samples[rows], reading.ranges(source, lines, rows))
        )
    reads = in_flight(RowRange.fetch, [one for *_, ranges in plans for one in ranges])
    out = np.empty(order.shape, np.float32)
    for source, picks, edges, lengths, ranges in plans:
        own_rows = chain.from_iterable(islice(reads, len(ranges)))
        signal = _signal(own_rows, lengths, reading.channels[source.dataset], reading.window_samples)
        for one in picks:
            at = np.searchsorted(edges, one.starts, "right") - 1
            _fill(out, order, one, signal, one.starts - edges[at] + (lengths.cumsum() - lengths)[at])
    return out


def _pick(order: Order, lines: Lines, usable: Usable, column: int, steps: NDArray, draw: Draw) -> _Picks:
    reading, pairing = order.reading, order.pairing
    rng = np.random.default_rng([reading.seed, draw.number, 1])
    each = ceil(order.uses * (order.columns[column + 1] - order.columns[column]) / order.spans)
    candidates = each * (CANDIDATES if pairing and pairing.movement_power else 1)
    levels, bounds = reading.selection.levels(lines), np.append(0, np.cumsum(draw.level_weights))
    found = []
    for point in (draw.share + GOLDEN * np.arange(order.spans)) % 1 * bounds[-1]:
        level = min(
            int(np.searchsorted(bounds, point, "right")) - 1, int(np.flatnonzero(draw.level_weights)[-1])
        )
        total = int(usable.windows[levels == level].sum())
        # One window from each equal part of the span, which goes on at the subject's start if it passes the end.
        parts = (
            (np.arange(candidates) + rng.random(candidates)) / candidates * min(each * order.stride, total)
        )
        numbers = (point - bounds[level]) / draw.level_weights[level] * total + parts
        found.append(usable.locate(levels == level, numbers.astype(np.int64) % total))
    shuffled = rng.permutation(candidates * order.spans)
    rows, starts = (np.concatenate(part)[shuffled] for part in zip(*found, strict=True))
    begins, ends = usable.runs[0][rows], usable.runs[1][rows]
    if pairing:
        last = np.maximum(ends - reading.window_samples, begins)
        starts = pairing.starts(starts, begins, last, reading.hop_samples, reading.rate_hz, rng)
    starts = np.atleast_2d(starts)
    return _Picks(column, steps, starts, np.minimum(starts + reading.window_samples, ends), rng)


def _signal(
    rows: Iterator[Row], lengths: NDArray, channels: Sequence[int], spare: int
) -> NDArray[np.float32]:
    """Return the rows end to end, with room after them for a padded window."""
    signal, first = np.empty((len(channels), lengths.sum() + spare), np.float32), 0
    for row, length in zip(rows, lengths, strict=True):
        signal[:, first : first + length] = row.samples_of(channels)[:, :length]
        first += length
    return signal


def _fill(out: NDArray, order: Order, picks: _Picks, signal: NDArray, starts: NDArray[np.int64]) -> None:
    size, kept = order.reading.window_samples, order.kept
    view = sliding_window_view(signal, size, axis=1).transpose(1, 0, 2)
    first, stop = order.columns[picks.column : picks.column + 2]
    chosen = np.arange(order.uses * (stop - first))
    if order.pairing and order.pairing.movement_power:
        chosen = order.pairing.choose(
            view[starts[0], :, :: max(size // GLANCED_SAMPLES, 1)], len(chosen), picks.rng
        )
    own = range(max(first, kept.start), min(stop, kept.stop))
    chosen = chosen.reshape(order.uses, -1)[:, own.start - first : own.stop - first]
    for half, (own_starts, lengths) in enumerate(zip(starts, picks.ends - picks.starts, strict=True)):
        windows = view[own_starts[chosen]]
        if lengths.min() < size:
            np.copyto(windows, np.nan, where=np.arange(size) >= lengths[chosen][..., None, None])
        places = slice(own.start - kept.start, own.stop - kept.start)
        out[picks.steps, places, :, half * size : (half + 1) * size] = windows
