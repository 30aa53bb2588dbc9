"""The rate that a file's stamps imply, and the mending of stamps that are unordered, repeated, coarse or jittery."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from weeklong.errors import InputError
from weeklong.recordings.clocks.gaps import bridged_periods
from weeklong.recordings.recording import (
    GAP_PERIODS,
    HOUR_NS,
    MAX_RATE_HZ,
    MIN_RATE_HZ,
    NS_PER_S,
    Chunk,
    Findings,
)
from weeklong.storage import Location

USUAL_RATES_HZ = np.array([10, 12.5, 20, 25, 30, 32, 40, 50, 60, 64, 80, 90, 100, 128, 200, 256, 400, 800])
RATE_TOLERANCES = np.where(np.log2(USUAL_RATES_HZ / 100) % 1 == 0, 0.045, 0.025)
"""An Axivity sensor that is set to 50 Hz runs at 48 to 51 Hz. Other makers' rates are kept more closely."""
SMOOTHED_ROWS = 25
"""On each side of a jittery stamp."""
BURST_NS = 250_000_000
HELD_ROWS = 5000
"""Rows kept back at the end of a block, so that those of the next can be sorted among them."""
MAX_ROWS_A_STAMP = 200_000
COARSE_NS = 90_000_000


@dataclass(frozen=True)
class Clock:
    rate_hz: float
    tick_ns: float | None = None
    """The step between stamps, where several samples share each."""
    jitter_ns: float = 0
    """Where stamps scatter or come in bursts: the longest step that is no gap."""

    @property
    def period_ns(self) -> float:
        return NS_PER_S / self.rate_hz


def judge_clock(
    file: Location | str, head: Chunk, given_hz: float | None, stated_hz: float | None = None
) -> Clock:
    """The rate that the device was set to, judged from the first rows. The file's title may have `stated` it."""
    clock = _judged(file, head, given_hz)
    return (
        replace(clock, rate_hz=stated_hz)
        if stated_hz and abs(clock.rate_hz / stated_hz - 1) < 0.045
        else clock
    )


def _judged(file: Location | str, head: Chunk, given_hz: float | None) -> Clock:
    if len(head) < 2:
        raise InputError(f"{file} has only one sample. Export the whole recording.")
    if np.mean(np.diff(head.times_ns) < 0) > 0.01:
        head = head.take(np.argsort(head.times_ns, kind="stable"))
    steps_ns = np.diff(head.times_ns)
    if not (steps_ns > 0).any():
        raise InputError(
            f"{file} has the same time in its first {len(head):,} rows. Export the times in full, or "
            "leave them out with --columns timestamp=unused and give --rate."
        )
    tick_ns = float(np.median(steps_ns[steps_ns > 0]))
    coarse = tick_ns > COARSE_NS and np.mean(steps_ns == 0) > 0.6
    if coarse:
        # The first and the last stamp may have only some of their samples.
        changes = np.flatnonzero(steps_ns)
        whole = np.abs(steps_ns[changes[1:]] / tick_ns - 1) < 0.5
        if whole.any():
            return Clock(_nominal(file, np.median(np.diff(changes)[whole]) * NS_PER_S / tick_ns), tick_ns)
    else:
        steps_ns = steps_ns[~_doubled(head)[1:]]
        short = steps_ns[(steps_ns >= 0) & (steps_ns <= BURST_NS)]
        if (
            tick_ns < 2.5e6
            and len(short) > 100
            and short.mean() > 2 * tick_ns
            and np.mean(short > 3 * tick_ns) > 0.03
        ):
            return Clock(_nominal(file, NS_PER_S / short.mean()), jitter_ns=BURST_NS)
    if coarse or np.mean(steps_ns == 0) > 0.1:
        if given_hz is None:
            raise InputError(
                f"{file}: {np.mean(steps_ns == 0):.0%} of the times repeat, so they do not tell the rate. "
                "Give --rate, or split the table if it holds several people or devices."
            )
        return Clock(given_hz, tick_ns)
    near = steps_ns[(steps_ns >= 0) & (steps_ns <= bridged_periods(NS_PER_S / tick_ns) * tick_ns)]
    if len(near) > 2 * SMOOTHED_ROWS and np.median(np.abs(near - tick_ns)) > max(0.08 * tick_ns, 1.01e6):
        rate_hz = _nominal(file, NS_PER_S / near.mean())
        return Clock(rate_hz, jitter_ns=bridged_periods(rate_hz) * NS_PER_S / rate_hz)
    # The mean, as millisecond stamps at 80 Hz have a median step of 12 or 13 ms.
    regular = (steps_ns > 0) & (steps_ns <= GAP_PERIODS * tick_ns)
    return Clock(_nominal(file, NS_PER_S / steps_ns[regular].mean()))


def _nominal(file: Location | str, measured_hz: float) -> float:
    if not MIN_RATE_HZ <= round(measured_hz) <= MAX_RATE_HZ:
        raise InputError(
            f"{file} has {measured_hz:.3g} samples a second; raw acceleration has {MIN_RATE_HZ} to "
            f"{MAX_RATE_HZ}. Export raw samples, not epochs, with times as dates or in seconds. "
            "For other units, name the column with --columns OLD=time_ms, time_us or time_ns."
        )
    misses = np.abs(measured_hz / USUAL_RATES_HZ - 1)
    nearest = misses.argmin()
    return float(
        USUAL_RATES_HZ[nearest] if misses[nearest] < RATE_TOLERANCES[nearest] else round(measured_hz)
    )


def mend_times(
    file: Location | str, blocks: Iterable[Chunk], clock: Clock, findings: Findings
) -> Iterator[Chunk]:
    """Times that rise, but for the places where the clock was set back."""
    held, before_ns = None, None
    for block in blocks:
        if held is not None:
            block = Chunk.join([held, block])
        if clock.jitter_ns:
            block = _smoothed(block, len(held) if held else 0, clock, findings)
        if (np.diff(block.times_ns) <= 0).any():
            block = _ordered(file, block, before_ns, clock, findings)
        # The cut falls between stamps, so that the samples of one stamp stay together.
        cut = max(len(block) - HELD_ROWS, 0)
        earlier = np.flatnonzero(block.times_ns[:cut] != block.times_ns[cut])
        cut = int(earlier[-1]) + 1 if len(earlier) else 0
        held = block[cut:]
        if len(held) > HELD_ROWS + MAX_ROWS_A_STAMP:
            raise InputError(f"{file} has over {MAX_ROWS_A_STAMP:,} rows with one time. Check its times.")
        if cut:
            yield _spread(block[:cut], before_ns, int(held.times_ns[0]), clock, findings)
            before_ns = int(block.times_ns[cut - 1])
    if held is not None:
        yield _spread(held, before_ns, None, clock, findings)


def _smoothed(rows: Chunk, done: int, clock: Clock, findings: Findings) -> Chunk:
    """A sensor samples evenly, whenever its samples are stamped. So each takes the pace of those around it."""
    steps_ns, places = np.diff(rows.times_ns), np.arange(len(rows))
    bounds = np.concatenate([[0], np.flatnonzero(np.abs(steps_ns) > clock.jitter_ns) + 1, [len(rows)]])
    firsts, stops = (np.repeat(own, np.diff(bounds)) for own in (bounds[:-1], bounds[1:]))
    late_ns = rows.times_ns - rows.times_ns[firsts] - (places - firsts) * clock.period_ns
    low, high = np.maximum(places - SMOOTHED_ROWS, firsts), np.minimum(places + SMOOTHED_ROWS + 1, stops)
    sums_ns = np.append(0, late_ns.cumsum())
    shifts_ns = (sums_ns[high] - sums_ns[low]) / (high - low) - late_ns
    findings.note(
        "jitter", f"Evened out stamps that scatter by about {np.abs(shifts_ns[done:]).mean() / 1e6:.0f} ms."
    )
    return replace(rows, times_ns=rows.times_ns + np.rint(shifts_ns).astype(np.int64))


def _doubled(rows: Chunk) -> NDArray[np.bool_]:
    """Rows that have the time and the samples of the row above."""
    same = (np.diff(rows.times_ns) == 0) & (rows.samples[:, 1:] == rows.samples[:, :-1]).all(axis=0)
    return np.append(False, same)


def _ordered(
    file: Location | str, rows: Chunk, before_ns: int | None, clock: Clock, findings: Findings
) -> Chunk:
    steps_ns = np.diff(rows.times_ns)
    back = int((steps_ns < 0).sum())
    summer_ends = (np.abs(steps_ns + HOUR_NS) < 60 * NS_PER_S).any()
    if (
        back
        and not summer_ends
        and clock.tick_ns is None
        and (before_ns is None or rows.times_ns.min() > before_ns)
    ):
        in_order = rows.take(np.argsort(rows.times_ns, kind="stable"))
        # Sorting must not weave together two stretches that a clock set back has given the same times.
        crowded = np.diff(in_order.times_ns[~_doubled(in_order)]) < 0.6 * clock.period_ns
        if crowded.sum() <= (steps_ns < 0.6 * clock.period_ns).sum():
            findings.note("sorted", "Sorted rows that were out of order.")
            rows, back = in_order, 0
    if back > max(0.01 * (steps_ns != 0).sum(), 2):
        raise InputError(f"{file} has too many times that go backwards to be mended. Sort its rows by time.")
    if clock.tick_ns is None and (doubled := _doubled(rows)).any():
        findings.note("doubled", "Left out rows that repeat another's time and samples.")
        rows = rows.take(~doubled)
    return rows


def _spread(
    rows: Chunk, before_ns: int | None, after_ns: int | None, clock: Clock, findings: Findings
) -> Chunk:
    """Gives each of the samples that share a stamp a time of its own, before the next stamp."""
    changes = np.diff(rows.times_ns) != 0
    if changes.all() and clock.tick_ns is None:
        return rows
    findings.note("spread", "Spread samples that share a stamp over the time up to the next.")
    starts = np.flatnonzero(np.append(True, changes))
    counts, stamps_ns = np.diff(starts, append=len(rows)), rows.times_ns[starts]
    # A step of 0 stands for the start and the end of the file.
    edges_ns = (
        stamps_ns[0] if before_ns is None else before_ns,
        stamps_ns[-1] if after_ns is None else after_ns,
    )
    steps_ns = np.diff(stamps_ns, prepend=edges_ns[0], append=edges_ns[1])
    needed_ns = counts * clock.period_ns
    if clock.tick_ns is None:
        span_ns, late_ns = (
            np.where(steps_ns[1:] > 0, np.minimum(steps_ns[1:], needed_ns), needed_ns),
            0 * needed_ns,
        )
    else:
        joined = (steps_ns > 0) & (steps_ns < 1.5 * clock.tick_ns)
        room_ns = np.where(joined[1:], steps_ns[1:], clock.tick_ns)
        full = joined[:-1] & joined[1:] & (needed_ns + clock.period_ns >= 0.9 * room_ns)
        span_ns = np.where(full, room_ns, np.minimum(room_ns, needed_ns))
        # After a gap, a stamp's samples are the last of its tick.
        late_ns = np.where(joined[1:] & ~joined[:-1], room_ns - span_ns, 0)
    places = np.arange(len(rows)) - np.repeat(starts, counts)
    shifts_ns = np.repeat(late_ns, counts) + places * np.repeat(span_ns / counts, counts)
    return replace(rows, times_ns=rows.times_ns + np.rint(shifts_ns).astype(np.int64))
