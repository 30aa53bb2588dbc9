"""What the readers of stamped records share: telling a spoilt time, and holding a sample while a device rests."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from weeklong.errors import InputError
from weeklong.recordings.recording import NS_PER_S, Chunk, regular_times_ns

YEARS_S = (946_684_800, 4_102_444_800)
"""From 2000 to 2100, in Unix time."""
MAX_HELD_DAYS = 90
HELD_AT_ONCE = 2**17


def strays(times: NDArray[np.int64], near: float) -> NDArray[np.bool_]:
    """Times that are far from both neighbours, while those are near each other, or that stand alone at an end."""
    if len(times) < 3:
        return np.zeros(len(times), bool)
    close = np.abs(np.diff(times)) <= near
    alone = ~np.append(False, close) & ~np.append(close, False)
    return alone & np.concatenate([close[1:2], np.abs(times[2:] - times[:-2]) <= near, close[-2:-1]])


class Holder:
    """Repeats a sample over the time in which a device wrote nothing because nothing changed."""

    def __init__(self, name: str, rate_hz: float) -> None:
        self._name, self._rate_hz = name, rate_hz
        self.samples = 0

    def allow(self, count: int) -> None:
        self.samples += count
        if self.samples > MAX_HELD_DAYS * 86_400 * min(self._rate_hz, 100):
            raise InputError(
                f"{self._name} would repeat samples for over {MAX_HELD_DAYS} days. Check its clock."
            )

    def chunks(self, sample: NDArray[np.float32], start_ns: int, stop_ns: int) -> Iterator[Chunk]:
        self.allow(count := max(round((stop_ns - start_ns) * self._rate_hz / NS_PER_S), 0))
        for first in range(0, count, HELD_AT_ONCE):
            times_ns = regular_times_ns(start_ns, first, min(first + HELD_AT_ONCE, count), self._rate_hz)
            yield Chunk(times_ns, sample[:, None].repeat(len(times_ns), axis=1))

    @property
    def minutes(self) -> float:
        return self.samples / self._rate_hz / 60
