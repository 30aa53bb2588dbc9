"""activPAL's raw CSV, which leaves out the rows that would repeat the one before."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from weeklong.errors import InputError
from weeklong.recordings.devices.records import HELD_AT_ONCE, Holder
from weeklong.recordings.recording import MAX_RATE_HZ, MIN_RATE_HZ, NS_PER_S, Chunk, Findings

INDEX_NAMES = ("uncompressed_sample_index", "sample_index", "sample")
COUNTS = ((64, 128), (128, 512))
"""Counts a g, and the count of 0 g: with 8 bits and with 10."""
_EVENT_NAMES = {"datacount", "data_count", "activitycode", "event_type", "cumulativestepcount"}


def refuse_events(name: str, column_names: Sequence[str]) -> None:
    if _EVENT_NAMES & set(column_names):
        raise InputError(
            f"{name} holds activPAL's events, which have no samples. "
            "Export the uncompressed raw acceleration as CSV with PALanalysis."
        )


def rate_by_index_hz(times_ns: NDArray[np.int64], index: NDArray[np.float32]) -> float | None:
    """None unless the index counts samples at an even pace."""
    counts, steps_ns = np.diff(index.astype(float)), np.diff(times_ns)
    rising = (counts > 0) & (steps_ns > 0)
    if not len(rising) or rising.mean() < 0.9:
        return None
    rate_hz = float(np.round(np.median(counts[rising] * NS_PER_S / steps_ns[rising])))
    return rate_hz if MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ else None


def repeated(
    name: str, blocks: Iterator[tuple[Chunk, NDArray[np.float32]]], rate_hz: float, findings: Findings
) -> Iterator[Chunk]:
    """With the rows put back. Where time passes and the index does not follow, there is a gap."""
    holder, period_ns, last = Holder(name, rate_hz), NS_PER_S / rate_hz, None
    for rows, index in blocks:
        if last is not None:
            rows, index = Chunk.join([last[0], rows]), np.append(last[1], index)
        last = rows[-1:], index[-1]
        periods = np.rint(np.diff(rows.times_ns) / period_ns)
        agrees = (periods > 1) & (np.abs(np.diff(index) - periods) <= 0.02 * periods + np.spacing(index[1:]))
        copies = np.where(agrees, periods, 1).astype(np.int64)
        holder.allow(int((copies - 1).sum()))
        ends = np.append(0, copies.cumsum())
        for first in range(0, int(ends[-1]), HELD_AT_ONCE):
            places = np.arange(first, min(first + HELD_AT_ONCE, ends[-1]))
            sources = np.searchsorted(ends, places, "right") - 1
            chunk = rows.take(sources)
            chunk.times_ns[:] += np.rint((places - ends[sources]) * period_ns).astype(np.int64)
            yield chunk
        if holder.samples:
            findings.note(
                "repeats", f"Repeated a sample where the index jumps, for {holder.minutes:,.1f} min in all."
            )
    if last is not None:
        yield last[0]
