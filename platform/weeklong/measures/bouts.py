"""Bouts and rises, added up by any grouping of the seconds, such as by day."""

import numpy as np
from numpy.typing import NDArray

from weeklong.measures.runs import bridged, runs_of

BINS_MIN = (1, 5, 10, 30, 60)
BREAK_S = 20


def bout_measures(
    name: str, doing: NDArray[np.bool_], groups: NDArray[np.intp], count: int
) -> dict[str, NDArray]:
    """A bout's time goes to the group of each second. The bout itself, and each run, counts where it starts."""
    starts, stops = runs_of(doing)
    firsts, lasts = bridged((starts, stops), BREAK_S)
    levels = np.searchsorted(np.multiply(BINS_MIN, 60), lasts - firsts, "right")
    size = len(BINS_MIN) + 1

    def at_least(own_groups: NDArray, own_levels: NDArray) -> NDArray:
        found = np.bincount(own_groups * size + own_levels, minlength=count * size).reshape(count, size)
        return found[:, ::-1].cumsum(1)[:, ::-1]

    each_second = levels[np.searchsorted(firsts, starts, "right") - 1].repeat(stops - starts)
    seconds, bouts = at_least(groups[doing], each_second), at_least(groups[firsts], levels)
    measures: dict[str, NDArray] = {}
    for level, minutes in enumerate(BINS_MIN, 1):
        measures |= {
            f"{name}_bouts_{minutes}": bouts[:, level],
            f"{name}_bouts_{minutes}_min": seconds[:, level] / 60,
        }
    median, longest = np.full(count, np.nan), np.zeros(count)
    for group in np.unique(groups[starts]):
        lengths_min = (stops - starts)[groups[starts] == group] / 60
        median[group], longest[group] = np.median(lengths_min), lengths_min.max()
    return measures | {f"{name}_median_run_min": median, f"{name}_longest_run_min": longest}


def rises(sedentary: NDArray[np.bool_], up: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The first second of each time up that directly follows sitting or lying."""
    return up & np.append(False, sedentary[:-1])
