"""A subject's windows, a few rows' worth at a time, on the very grid that evaluation uses."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from weeklong.inference.card import Card
from weeklong.prediction.predictor import Sensors
from weeklong.shards.row import Row
from weeklong.shards.windows import padded

PART_SAMPLES = 60_000
"""A part of a single row would spend about an eighth of its time on the fixed cost of each operation."""


@dataclass(frozen=True)
class Part:
    """Consecutive windows of one stretch. Places count samples from the stretch's start."""

    stretch: int
    stretch_start_ns: int
    windows: NDArray[np.float32]
    starts: NDArray[np.int64]
    edges: NDArray[np.int64]
    """One more than there are windows: window i answers for the samples from edge i up to edge i + 1."""
    worn: NDArray[np.bool_]
    """For each sample from the first edge to the last, whether all the model's sensors are on the body."""


def windows_along(card: Card, rows: Iterator[Row], sensors: Sensors) -> Iterator[Part]:
    for _, stretch in groupby(rows, key=lambda row: row.stretch):
        yield from _along_stretch(card, stretch, sensors)


def _along_stretch(card: Card, rows: Iterable[Row], sensors: Sensors) -> Iterator[Part]:
    """The last window is held back: it must answer up to the stretch's end, which is not yet known."""
    size, hop, padding = card.shape.samples, card.recipe.prediction_hop_samples, card.recipe.padding
    margin = card.margin_samples  # `samples` begins this much before `worn`
    samples, worn = np.zeros((card.shape.channels, 0), np.float32), np.zeros(0, bool)
    dropped = next_start = edge = 0
    first: Row | None = None

    def part(starts: NDArray[np.int64], last_edge: int) -> Part:
        assert first is not None
        needed = int(starts[-1]) + size - dropped
        signal = samples
        if needed > samples.shape[1]:
            tail = needed - size
            signal = np.concatenate([samples[:, :tail], padded(samples[:, tail:], size, padding)], axis=1)
        windows = sliding_window_view(signal, size + 2 * margin, axis=1).transpose(1, 0, 2)[starts - dropped]
        edges = np.array([edge, *(starts[1:] + (size - hop) // 2), last_edge])
        return Part(
            first.stretch, first.start_ns, windows, starts, edges, worn[edge - dropped : last_edge - dropped]
        )

    for row in rows:
        own = sensors.samples(row)
        if first is None:
            first, samples = row, own[:, :1].repeat(margin, 1)
        samples, worn = np.concatenate([samples, own], axis=1), np.concatenate([worn, sensors.worn(row)])
        starts = np.arange(next_start, dropped + len(worn) - size - margin + 1, hop)
        if len(starts) > 1 and len(worn) >= PART_SAMPLES:
            next_start = int(starts[-1])
            yield part(starts[:-1], next_start + (size - hop) // 2)
            edge = next_start + (size - hop) // 2
            used = min(edge, next_start) - dropped
            samples, worn, dropped = samples[:, used:], worn[used:], dropped + used
    total, samples = dropped + len(worn), np.pad(samples, ((0, 0), (0, margin)), "edge")
    starts = np.arange(next_start, total if padding else total - size + 1, hop)
    if len(starts):
        yield part(starts, total)
