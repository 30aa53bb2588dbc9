"""The selected rows of some subjects, laid end to end, and the windows that start in each row."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Usable:
    """A run is a series of rows with no gap and nothing left out. Windows span its rows, on a grid from its start."""

    samples: NDArray[np.int64]
    """(row,): those that may be used, from the row's start."""
    starts_run: NDArray[np.bool_]
    window_samples: int
    hop_samples: int
    shortest: int
    """A run from this length up to a window's gives one padded window."""

    @classmethod
    def of(
        cls,
        lines: dict[str, NDArray],
        samples: NDArray[np.int64],
        firsts: NDArray,
        cutting: tuple[int, int, int],
    ) -> "Usable":
        """`firsts` are the rows at which a subject begins."""
        starts_run = np.ones(len(samples), bool)
        starts_run[1:] = (lines["stretch"][1:] != lines["stretch"][:-1]) | (
            samples[:-1] < lines["length"][:-1]
        )
        starts_run[firsts] = True
        return cls(samples, starts_run, *cutting)

    @cached_property
    def edges(self) -> NDArray[np.int64]:
        """(row + 1,): where each row begins, and the last one ends."""
        return np.concatenate([[0], self.samples.cumsum()])

    @cached_property
    def runs(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Where each row's run begins and ends."""
        bounds = np.append(np.flatnonzero(self.starts_run), len(self.samples))
        rows, edges = np.diff(bounds), self.edges[bounds]
        return np.repeat(edges[:-1], rows), np.repeat(edges[1:], rows)

    @cached_property
    def earlier_windows(self) -> NDArray[np.int64]:
        """Those of the same run that start before each row."""
        return (self.edges[:-1] - self.runs[0] + (self.hop_samples - 1)) // self.hop_samples

    @cached_property
    def windows(self) -> NDArray[np.int64]:
        begins, ends = self.runs
        room = np.maximum(ends - begins - (self.window_samples - 1), ends - begins >= self.shortest)
        until = np.minimum(self.edges[1:] - begins, room)
        return np.maximum((until + (self.hop_samples - 1)) // self.hop_samples - self.earlier_windows, 0)

    @property
    def in_windows(self) -> NDArray[np.int64]:
        """`samples`, but 0 in runs that are too short for a window."""
        return self.samples * (self.runs[1] - self.runs[0] >= self.shortest)

    def locate(
        self, among: NDArray[np.bool_], numbers: NDArray
    ) -> tuple[NDArray[np.intp], NDArray[np.int64]]:
        """Return the row and the start of windows, which are numbered through the rows `among`."""
        totals = (self.windows * among).cumsum()
        rows = np.searchsorted(totals, numbers, "right")
        on_grid = numbers - totals[rows] + self.windows[rows] + self.earlier_windows[rows]
        return rows, self.runs[0][rows] + on_grid * self.hop_samples

    def rows_under(self, starts: NDArray[np.int64], ends: NDArray[np.int64]) -> NDArray[np.intp]:
        size = len(self.samples) + 1
        opened = np.bincount(np.searchsorted(self.edges, starts, "right") - 1, minlength=size)
        closed = np.bincount(np.searchsorted(self.edges, ends), minlength=size)
        return np.flatnonzero((opened - closed).cumsum()[:-1] > 0)
