"""Adding up a time line into days."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby, pairwise

import numpy as np
from numpy.typing import NDArray

from weeklong.measures.seconds import LONGEST_LISTED_GAP_DAYS
from weeklong.prediction.local_time import LocalTime
from weeklong.prediction.steps import Steps
from weeklong.shards.manifest import Stored

MINUTE_NS = 60 * 10**9
STRIP_MINUTES = 2
SHORTEST_BOUT_NS = 10 * 10**9
SITTING = "sitting"
UPRIGHT = frozenset({"standing", "shuffling", "walking", "running", "stairs", "stairs_up", "stairs_down"})


class Day(Stored):
    """States are the model's classes, then not worn, then missing."""

    date: date
    minutes: list[float]
    """Of each state. They add up to the day's length."""
    bouts: list[int]
    bout_minutes: list[float]
    sit_to_stand: int
    strip: list[tuple[int, int]]
    """The commonest state of each two minutes, as runs of (state, minutes)."""


@dataclass
class _Tally:
    cells_ns: NDArray[np.float64]
    """(two minutes, state), without missing."""
    bouts: NDArray[np.int64]
    bout_ns: NDArray[np.int64]
    sit_to_stand: int = 0


class DayCounter:
    """Takes a subject's steps in order. Time that a clock which was set back covers again counts once."""

    def __init__(self, label_names: Sequence[str], local_time: LocalTime) -> None:
        self._names, self._time, self._not_worn = label_names, local_time, len(label_names)
        self._days: dict[date, _Tally] = {}
        self._until_ns: int | None = None
        self._run: tuple[int, int, int] | None = None
        self._was_sitting = False

    def add(self, steps: Steps) -> None:
        start_ns = steps.start_ns if self._until_ns is None else np.maximum(steps.start_ns, self._until_ns)
        new = steps.end_ns > start_ns
        states, start_ns, end_ns = (
            np.where(steps.worn, steps.activity, self._not_worn)[new],
            start_ns[new],
            steps.end_ns[new],
        )
        if not len(states):
            return
        firsts = np.append(0, np.flatnonzero(np.diff(states)) + 1)
        lasts = np.append(firsts[1:], len(states)) - 1
        for state, begin, end in zip(
            *(part.tolist() for part in (states[firsts], start_ns[firsts], end_ns[lasts])), strict=True
        ):
            joined = begin == self._until_ns
            if self._run and joined and self._run[0] == state:
                self._run = (state, self._run[1], end)
            else:
                self._close_run()
                self._was_sitting &= joined
                self._run = (state, begin, end)
            self._until_ns = end

    def days(self) -> list[Day]:
        """Days without a sample are listed too, unless the clock jumped by more than a month."""
        self._close_run()
        dates = sorted(self._days)
        for earlier, later in pairwise(dates):
            for ahead in range(
                1, (later - earlier).days if (later - earlier).days <= LONGEST_LISTED_GAP_DAYS else 0
            ):
                self._tally(earlier + timedelta(ahead))
        return [self._day(day, self._days[day]) for day in sorted(self._days)]

    def _close_run(self) -> None:
        if self._run is None:
            return
        (state, begin, end), self._run = self._run, None
        day = self._time.local(begin).date()
        if state == self._not_worn:
            self._was_sitting = False
        elif end - begin >= SHORTEST_BOUT_NS:
            tally = self._tally(day)
            tally.bouts[state] += 1
            tally.bout_ns[state] += end - begin
            tally.sit_to_stand += self._was_sitting and self._names[state] in UPRIGHT
            self._was_sitting = self._names[state] == SITTING
        while (borders := self._time.borders_ns(day))[0] < end:
            covered = np.clip(self._cell_edges_ns(day), begin - borders[0], end - borders[0])
            self._tally(day).cells_ns[:, state] += np.diff(covered)
            day += timedelta(1)

    def _cell_edges_ns(self, day: date) -> NDArray[np.int64]:
        begin, end = self._time.borders_ns(day)
        return np.append(np.arange(0, end - begin, STRIP_MINUTES * MINUTE_NS), end - begin)

    def _tally(self, day: date) -> _Tally:
        if day not in self._days:
            cells = np.zeros((len(self._cell_edges_ns(day)) - 1, self._not_worn + 1))
            self._days[day] = _Tally(cells, *np.zeros((2, self._not_worn), np.int64))
        return self._days[day]

    def _day(self, day: date, tally: _Tally) -> Day:
        lengths_ns = np.diff(self._cell_edges_ns(day))
        cells_ns = np.column_stack([tally.cells_ns, lengths_ns - tally.cells_ns.sum(1)])
        # Rounding the running total keeps the sum exact, and no state below zero.
        minutes = np.diff((cells_ns.sum(0).cumsum() / MINUTE_NS).round(2), prepend=0).round(2)
        return Day(
            date=day,
            minutes=minutes.tolist(),
            bouts=tally.bouts.tolist(),
            bout_minutes=(tally.bout_ns / MINUTE_NS).tolist(),
            sit_to_stand=tally.sit_to_stand,
            strip=[
                (state, STRIP_MINUTES * len(list(run))) for state, run in groupby(cells_ns.argmax(1).tolist())
            ],
        )
