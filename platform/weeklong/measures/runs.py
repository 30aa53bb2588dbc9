"""Unbroken runs of seconds. A run is from its start up to, and not including, its stop."""

import numpy as np
from numpy.typing import NDArray

Runs = tuple[NDArray[np.intp], NDArray[np.intp]]


def runs_of(mask: NDArray[np.bool_]) -> Runs:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def bridged(runs: Runs, longest_break_s: int) -> Runs:
    starts, stops = runs
    kept = starts[1:] - stops[:-1] > longest_break_s
    return np.append(starts[:1], starts[1:][kept]), np.append(stops[:-1][kept], stops[-1:])


def longer_than(runs: Runs, seconds: int) -> Runs:
    kept = runs[1] - runs[0] > seconds
    return runs[0][kept], runs[1][kept]


def mask_of(runs: Runs, length: int) -> NDArray[np.bool_]:
    mask = np.zeros(length, bool)
    for start, stop in zip(*runs, strict=True):
        mask[max(start, 0) : max(stop, 0)] = True
    return mask
