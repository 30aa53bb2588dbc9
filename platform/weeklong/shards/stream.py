"""The batches of a pretraining, from a shuffle buffer that is filled anew for each round of steps.

A draw is one subject and a few long spans of their signal. It feeds one column: a few neighbouring places of
the batch. Each column has several draws in a round, which take turns at random. All this depends on the seed,
the batch size and the steps alone. So a worker reads only for its own places, any number of workers train on
the same batches, and a run resumes from its step.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from math import ceil

import numpy as np
from numpy.typing import NDArray

from weeklong.errors import InputError
from weeklong.shards.corpus import Corpus
from weeklong.shards.cutting import GOLDEN, Draw, Order, cut
from weeklong.shards.pairing import Pairing

SPAN_VALUES = 360_000
"""Twenty minutes of six channels at 50 Hz."""
BUFFER_SPANS = 256
"""About 180 MB as windows. A batch of over 1,024 has a span for every four places, up to the next limit."""
MOST_SPANS = 4096
SPANS_A_GROUP = 8
"""A group of pairs is of one subject, and its negatives come from so many times of their week."""
SPANS_AN_ORDER = 64
READ_RATIO = 2
"""Samples read for each that is trained on, so that the windows of a span seldom overlap."""


@dataclass(frozen=True)
class Layout:
    columns: NDArray[np.int64]
    """The first place of each column, and then the batch size."""
    turns: int
    """The draws of a column in a round."""
    uses: int
    """The batches that a draw feeds."""
    spans: int
    """Of a draw."""

    @property
    def steps(self) -> int:
        """Of a round."""
        return self.turns * self.uses


@dataclass(frozen=True)
class WindowStream:
    corpus: Corpus
    pairing: Pairing | None = None
    """If set, each example is a window and its partner, end to end."""

    def __post_init__(self) -> None:
        if not self.corpus.windows:
            reading = self.corpus.reading
            raise InputError(
                f"{', '.join(map(str, reading.folders))}: no gap-free stretch holds a window of "
                f"{reading.window_samples} samples. Check window.samples and pretrain.select."
                + (f" Left out: {unused}." if (unused := self.corpus.unused()) else "")
            )

    @property
    def example_shape(self) -> tuple[int, int]:
        reading = self.corpus.reading
        return len(reading.channels[0]), reading.window_samples * (2 if self.pairing else 1)

    def layout(self, batch_size: int, steps: int) -> Layout:
        wanted = min(max(BUFFER_SPANS, batch_size // 4), MOST_SPANS)
        columns, spans = min(batch_size, wanted), 1
        if self.pairing and self.pairing.group_windows > 1:
            columns = self.pairing.groups(batch_size)
            spans = min(max(SPANS_A_GROUP, wanted // columns // 16), batch_size // columns)
        width, wider = divmod(batch_size, columns)
        edges = np.arange(columns + 1) * width + np.minimum(np.arange(columns + 1), wider)
        hop_samples = self.corpus.reading.hop_samples
        windows = spans * min(SPAN_VALUES / self.example_shape[0] / hop_samples, self._usual_windows)
        turns = min(max(wanted // (columns * spans), 1), steps)
        uses = max(int(windows / self._stride / width), 1)
        return Layout(edges, turns, min(uses, ceil(steps / turns)), spans)

    def orders(self, layout: Layout, number: int, places: range) -> list[Order]:
        """Return what to cut for these places of the batches of one round."""
        rng = np.random.default_rng([self.corpus.reading.seed, number])
        columns = len(layout.columns) - 1
        count = columns * layout.turns
        numbers = (number * count + rng.permutation(count)).reshape(columns, layout.turns)
        first = int(np.searchsorted(layout.columns, places.start, "right")) - 1
        own = range(first, int(np.searchsorted(layout.columns, places.stop)))
        size, orders = max(SPANS_AN_ORDER // (layout.turns * layout.spans), 1), []
        for some in (own[at : at + size] for at in range(0, len(own), size)):
            edges = layout.columns[some.start : some.stop + 1].tolist()
            draws = [self._draws(numbers[column]) for column in some]
            kept = range(max(edges[0], places.start), min(edges[-1], places.stop))
            orders.append(
                Order(
                    self.corpus.reading,
                    self.pairing,
                    layout.uses,
                    layout.spans,
                    self._stride,
                    edges,
                    draws,
                    kept,
                )
            )
        return orders

    def batches(
        self, first_step: int, steps: int, batch_size: int, places: range | None = None
    ) -> Iterator[NDArray[np.float32]]:
        """Yield the batches (window, channel, time) of a run of `steps`, from `first_step` on, cut in this process."""
        run = Rounds(self, first_step, steps, batch_size, places or range(batch_size))
        return run.batches(cut(order) for orders in run.orders() for order in orders)

    def round_of(self, layout: Layout, number: int, places: range) -> NDArray[np.float32]:
        """Return the batches of one round, (step, window, channel, time), cut in this process."""
        parts = map(cut, self.orders(layout, number, places))
        return np.concatenate([part.reshape(layout.steps, -1, *self.example_shape) for part in parts], axis=1)

    @property
    def _stride(self) -> float:
        """Windows of the grid for each that is drawn."""
        return max(READ_RATIO * self.example_shape[1] / self.corpus.reading.hop_samples, 1)

    @cached_property
    def _weights(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        weights = self.corpus.weights()
        return weights, np.append(0, weights.sum(1).cumsum())

    @cached_property
    def _usual_windows(self) -> int:
        """What the median draw has to choose from. A longer span would repeat windows."""
        order = np.argsort(self.corpus.counts, axis=None)
        half = np.searchsorted(self._weights[0].ravel()[order].cumsum(), 0.5)
        return int(self.corpus.counts.ravel()[order[half]])

    def _draws(self, numbers: NDArray[np.int64]) -> list[Draw]:
        """Draws step through the whole cohort by the golden ratio, which covers any part of it evenly."""
        weights, edges = self._weights
        offset = np.random.default_rng(self.corpus.reading.seed).integers(2**64, dtype=np.uint64)
        points = (numbers.astype(np.uint64) * np.uint64(GOLDEN * 2**64) + offset) / 2.0**64 * edges[-1]
        sources = np.searchsorted(edges[1:-1], points, "right")
        shares = (points - edges[sources]) / (edges[sources + 1] - edges[sources])
        return [
            Draw(int(number), self.corpus.sources[at], weights[at].tolist(), float(share))
            for number, at, share in zip(numbers, sources, shares, strict=True)
        ]


class Rounds:
    """One worker's part of a run: what must be cut, and the batches that this makes."""

    def __init__(
        self, stream: WindowStream, first_step: int, steps: int, batch_size: int, places: range
    ) -> None:
        self._stream, self._places, self._steps = stream, places, range(first_step, steps)
        self.layout = stream.layout(batch_size, steps)

    def orders(self) -> Iterator[list[Order]]:
        """Yield those of each round."""
        for number in range(
            self._steps.start // self.layout.steps, ceil(self._steps.stop / self.layout.steps)
        ):
            yield self._stream.orders(self.layout, number, self._places)

    def batches(self, cuts: Iterable[NDArray[np.float32]]) -> Iterator[NDArray[np.float32]]:
        """`cuts` has what `cut` gave for each order."""
        skipped = self._steps.start % self.layout.steps
        return islice(self._whole_rounds(cuts), skipped, skipped + len(self._steps))

    def _whole_rounds(self, cuts: Iterable[NDArray[np.float32]]) -> Iterator[NDArray[np.float32]]:
        buffer: list[NDArray[np.float32]] = []
        for windows in cuts:
            buffer.append(windows.reshape(self.layout.steps, -1, *self._stream.example_shape))
            if sum(part.shape[1] for part in buffer) == len(self._places):
                yield from map(np.concatenate, zip(*buffer, strict=True))
                buffer = []
