"""activPAL's raw CSV. With a header, it leaves out repeated rows. Without one, it runs on into the file's tail."""

from collections.abc import Iterator
from functools import partial
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from weeklong.errors import InputError
from weeklong.recordings.devices.records import HELD_AT_ONCE, Holder
from weeklong.recordings.recording import MAX_RATE_HZ, MIN_RATE_HZ, NS_PER_S, Chunk, Findings
from weeklong.recordings.tables.columns import column_name
from weeklong.recordings.tables.layout import IndexedRows, Layout, Top
from weeklong.recordings.tables.lines import number_in

INDEX_NAMES = ("uncompressed_sample_index", "sample_index", "sample")
COUNTS = ((64, 128), (128, 512))
"""Counts a g, and the count of 0 g: with 8 bits and with 10."""
EVENT_NAMES = {"datacount", "data_count", "activitycode", "event_type", "cumulativestepcount"}
TAIL = np.frombuffer(b"tail", np.uint8)
MOST_TAIL_ROWS = 20_000


def recognise(top: Top) -> Layout | None:
    name = str(top.file)
    if top.find(lambda cells: EVENT_NAMES & set(map(column_name, cells))):
        raise InputError(
            f"{name} holds activPAL's events, which have no samples. "
            "Export the uncompressed raw acceleration as CSV with PALanalysis."
        )
    first = top.find(lambda cells: len(cells) >= 4 and _is_day_number(cells[0]))
    if first is None:
        return None
    if first.number == 0 and len(first.cells) == 4 and all(cell.isdecimal() for cell in first.cells[1:]):
        names = dict(enumerate(["time", "x", "y", "z"]))
        return Layout(
            names=names, counts=COUNTS, mend=partial(_before_tail, top.findings), needs_calibration=True
        )
    if header := top.find(lambda cells: len(cells) == 5 and column_name(cells[1]) in INDEX_NAMES):
        names = dict(enumerate(["time", "sample_index", *header.cells[2:]]))
        mend = partial(_with_repeats, name, top.findings)
        return Layout(header, names, counts=COUNTS, mend=mend, needs_calibration=True)
    return None


def _is_day_number(cell: str) -> bool:
    return 36_526 < number_in(cell) < 73_050


def _before_tail(findings: Findings, blocks: IndexedRows) -> Iterator[Chunk]:
    """The device's file ends its samples with the word `tail`. Samples can spell it too, so the last one counts."""
    held = None
    for rows, _ in blocks:
        held = rows if held is None else Chunk.join([held, rows])
        if len(held) > 2 * MOST_TAIL_ROWS:
            yield held[:-MOST_TAIL_ROWS]
            held = held[-MOST_TAIL_ROWS:]
    if held is None:
        return
    spelt = (held.samples[:, :-1] == TAIL[:3, None]).all(axis=0) & (held.samples[0, 1:] == TAIL[3])
    if spelt.any():
        end = int(np.flatnonzero(spelt)[-1])
        findings.note("tail", f"Left out the last {len(held) - end:,} rows, which are not samples.")
        held = held[:end]
    if len(held):
        yield held


def _with_repeats(name: str, findings: Findings, blocks: IndexedRows) -> Iterator[Chunk]:
    if (first := next(blocks, None)) is None:
        return iter(())
    rate_hz, blocks = _rate_by_index_hz(first[0].times_ns, first[1]), chain([first], blocks)
    return _repeated(name, blocks, rate_hz, findings) if rate_hz else (rows for rows, _ in blocks)


def _rate_by_index_hz(times_ns: NDArray[np.int64], index: NDArray[np.float32]) -> float | None:
    """Return the rate, or None unless the index counts samples at an even pace."""
    counts, steps_ns = np.diff(index.astype(float)), np.diff(times_ns)
    rising = (counts > 0) & (steps_ns > 0)
    if not len(rising) or rising.mean() < 0.9:
        return None
    rate_hz = float(np.round(np.median(counts[rising] * NS_PER_S / steps_ns[rising])))
    return rate_hz if MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ else None


def _repeated(name: str, blocks: IndexedRows, rate_hz: float, findings: Findings) -> Iterator[Chunk]:
    """Put the rows back. Where time passes and the index does not follow, there is a gap."""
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
