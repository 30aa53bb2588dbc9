"""Filling the time that an optional sensor lacks, so that the other sensor's samples of that time are kept."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from weeklong.prepare.alignment import MAX_LAG_S
from weeklong.prepare.resampling import MAX_CHUNK_SAMPLES
from weeklong.prepare.survey import EPOCH_S, EPOCHS_PER_MINUTE, Epochs, runs_of_epochs
from weeklong.recordings.recording import NS_PER_S, UNLABELLED, Chunk, Stream, regular_times_ns

MARGIN_NS = (MAX_LAG_S + 2 * EPOCH_S) * NS_PER_S
"""Epochs give the lacking time only roughly, and the two clocks differ."""


def lacking_spans_ns(own: Epochs, needed: Epochs) -> list[tuple[int, int]]:
    """Return the times of a minute or more that only the needed sensor covers."""
    lacking, spans = ~own.values_at(needed, np.ones(len(own), bool)), []
    for first, stop in runs_of_epochs(lacking, EPOCHS_PER_MINUTE):
        starts_ns = np.sort(needed.start_ns[first:stop])
        for part in np.split(starts_ns, np.flatnonzero(np.diff(starts_ns) > 2 * MARGIN_NS) + 1):
            spans.append((int(part[0]) - MARGIN_NS, int(part[-1]) + MARGIN_NS))
    return sorted(spans)


def padded(stream: Stream, spans_ns: list[tuple[int, int]]) -> Stream:
    """Return the stream with zeros, flagged as not worn, wherever it has no samples within these spans."""
    period_ns = round(NS_PER_S / stream.rate_hz)

    def zeros(like: Chunk, after_ns: float, before_ns: float) -> Iterator[Chunk]:
        for span in spans_ns:
            start_ns, end_ns = max(span[0], after_ns + period_ns), min(span[1], before_ns - period_ns // 2)
            count = int(np.ceil((end_ns - start_ns) * stream.rate_hz / NS_PER_S)) if end_ns > start_ns else 0
            for first in range(0, count, MAX_CHUNK_SAMPLES):
                times_ns = regular_times_ns(
                    int(start_ns), first, min(first + MAX_CHUNK_SAMPLES, count), stream.rate_hz
                )
                after_ns, size = int(times_ns[-1]), len(times_ns)
                yield Chunk(
                    times_ns,
                    np.zeros((len(stream.channels), size), np.float32),
                    None if like.labels is None else np.full(size, UNLABELLED, np.int16),
                    like.label_names,
                    not_worn=np.ones(size, np.uint8),
                )

    def chunks() -> Iterator[Chunk]:
        last = None
        for piece in stream.pieces():
            filled = False
            if piece.starts_stretch:
                for chunk in zeros(
                    piece, int(last.times_ns[-1]) if last else -np.inf, int(piece.times_ns[0])
                ):
                    filled = True
                    yield chunk
            not_worn = np.zeros(len(piece), np.uint8) if piece.not_worn is None else piece.not_worn
            last = replace(
                piece,
                temperature_c=None,
                not_worn=not_worn,
                starts_stretch=piece.starts_stretch and not filled,
            )
            yield last
        if last:
            yield from zeros(last, int(last.times_ns[-1]), np.inf)

    return replace(stream, chunks=chunks)
