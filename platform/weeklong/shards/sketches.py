"""Recognising a recording by its signal, whatever its name, format, rate, axes or times.

A sketch is how hard one sensor moved in each of 64 consecutive seconds. It is taken from a minute with much
change, and looked for at every place of another recording. It names nobody, and gives nothing of the signal back.

The thresholds were set on HARTH, HAR70+, SENS, WISDM and DSADS. There, the closest match with someone else differed
by about 0.9 of a sketch's own change, and a copy that was resampled, calibrated or cut typically by 0.1.
"""

import base64
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from weeklong.channels import acceleration_channels, sensors
from weeklong.shards.reader import read_rows
from weeklong.shards.row import ROW_S, Row
from weeklong.storage import Location

SECONDS = 64
LEVELS_A_SECOND = 8
LEAST_CHANGE = 0.1
"""A steadier minute could be anyone's."""
MOST_DIFFERENCE = 0.45
"""Of a match, as a share of the sketch's own change."""
GOOD_CHANGE = 0.2
"""The search for sketches ends once each sensor has enough with this much."""
MOST_SPANS, KEPT_A_SENSOR = 12, 2
LEAST_MOVEMENT_G = 0.02
_GRID_HZ, _BLOCK = 16, 4
_TAPER = np.hanning(3 * _GRID_HZ + 1)
_SHORTEST_S = SECONDS + 8
_ROWS_AT_ONCE = 48
_CELLS_AT_ONCE = 2**22
_LOWEST, _STEPS = -4, 32
"""A level is stored as one byte: its distance above `_LOWEST`, in so many steps a unit."""


def take_sketches(
    file: Location, index: Mapping[str, NDArray], channels: Sequence[str], rate_hz: float
) -> tuple[str, ...]:
    """Sketch each sensor of a shard, reading only a few spans of five minutes that have movement."""
    lengths = index["length"].astype(np.int64)
    spans = (lengths.cumsum() - lengths) // round(ROW_S * rate_hz)
    samples = np.bincount(spans, lengths)
    movement_g = np.bincount(spans, lengths * index["movement"]) / samples.clip(1)
    ranked = [
        span for span in np.argsort(-movement_g, kind="stable") if samples[span] >= _SHORTEST_S * rate_hz
    ]
    moving = [span for span in ranked if movement_g[span] >= LEAST_MOVEMENT_G]
    # Most movement is often steady running, so the spans are taken from all degrees of movement.
    tried = moving[:: max(len(moving) // MOST_SPANS, 1)] + ranked[len(moving) :]
    found: dict[str, list[tuple[float, str]]] = {}
    for span in tried[:MOST_SPANS]:
        for sensor, windows in _windows(read_rows(file, np.flatnonzero(spans == span)), channels, rate_hz):
            candidates = windows[LEVELS_A_SECOND:-LEVELS_A_SECOND:LEVELS_A_SECOND]
            change = _change(candidates)
            if change.max() >= LEAST_CHANGE:
                stored = (
                    np.clip((candidates[change.argmax()] - _LOWEST) * _STEPS, 0, 255).round().astype(np.uint8)
                )
                found.setdefault(sensor, []).append(
                    (change.max(), base64.b64encode(stored.tobytes()).decode())
                )
        good = [sum(change >= GOOD_CHANGE for change, _ in own) for own in found.values()]
        if min(good, default=0) >= KEPT_A_SENSOR:
            break
    return tuple(text for own in found.values() for _, text in sorted(own, reverse=True)[:KEPT_A_SENSOR])


class SketchSearch:
    """Looks for many sketches at once."""

    def __init__(self, sketches: Iterable[str]) -> None:
        stored = np.frombuffer(b"".join(map(base64.b64decode, sketches)), np.uint8).reshape(-1, SECONDS)
        self._levels = (stored / _STEPS + _LOWEST).astype(np.float32)
        self._means = self._levels.mean(1)
        self._limits = MOST_DIFFERENCE * _change(self._levels)

    def found_in(self, file: Location, channels: Sequence[str], rate_hz: float) -> NDArray[np.bool_]:
        """Return, for each sketch, whether any sensor of this shard has it."""
        found, rows = np.zeros(len(self._levels), bool), read_rows(file)
        before: list[Row] = []
        while len(found) and (some := list(islice(rows, _ROWS_AT_ONCE))):
            for _, windows in _windows([*before, *some], channels, rate_hz):
                self._look(windows, found)
            # A sketch may straddle the border between two batches of rows.
            seconds = np.cumsum([row.length for row in reversed(some)]) / rate_hz
            before = some[-1 - int(np.sum(seconds < _SHORTEST_S)) :]
        return found

    def _look(self, windows: NDArray[np.float32], found: NDArray[np.bool_]) -> None:
        """Take the windows in the order of their means, so that only sketches with a like mean need be tried."""
        order = np.argsort(means := windows.mean(1))
        size = int(np.clip(_CELLS_AT_ONCE // len(found), 64, 4096))
        for first in range(0, len(order), size):
            part = order[first : first + size]
            low, high = means[part[[0, -1]]]
            near = np.flatnonzero((self._means + self._limits >= low) & (self._means - self._limits <= high))
            own, theirs = self._levels[near], windows[part]
            squares = (np.square(theirs).sum(1) - 2 * own @ theirs.T).min(1) + np.square(own).sum(1)
            found[near] |= squares <= SECONDS * np.square(self._limits[near])


def _windows(
    rows: Iterable[Row], channels: Sequence[str], rate_hz: float
) -> Iterator[tuple[str, NDArray[np.float32]]]:
    """Yield each sensor's levels as (place, second). Gaps are closed up, since a copy may have been restamped."""
    samples = np.hstack([row.samples() for row in rows])
    if samples.shape[1] < _SHORTEST_S * rate_hz:
        return
    for sensor in sensors(channels):
        levels = _levels(samples[list(map(channels.index, acceleration_channels(sensor)))], rate_hz)
        yield sensor, sliding_window_view(levels, (SECONDS - 1) * LEVELS_A_SECOND + 1)[:, ::LEVELS_A_SECOND]


def _levels(axes: NDArray[np.float32], rate_hz: float) -> NDArray[np.float32]:
    """Return the logarithm of how much the acceleration changes from one quarter of a second to the next, over 3 s.

    Turning the sensor or adding an offset does not change it, and the rate hardly does.
    """
    sums = np.pad(axes.cumsum(1, dtype=np.float64), ((0, 0), (1, 0)))
    grid = np.arange(0, axes.shape[1], rate_hz / _GRID_HZ)
    whole = grid.astype(np.intp)
    on_grid = sums[:, whole] + (grid - whole) * axes[:, whole]
    means = (on_grid[:, _BLOCK:] - on_grid[:, :-_BLOCK]) * _GRID_HZ / (_BLOCK * rate_hz)
    energy = np.square(means[:, _BLOCK:] - means[:, :-_BLOCK]).sum(0)
    smooth = np.convolve(energy, _TAPER / _TAPER.sum(), "valid")[:: _GRID_HZ // LEVELS_A_SECOND]
    return (np.log(smooth + 0.02**2) / 2).astype(np.float32)  # under 20 mg is a sensor's noise


def _change(levels: NDArray[np.float32]) -> NDArray[np.float32]:
    """Return how much each row changes at the lag where it changes least. So a repeated exercise counts as steady."""
    return np.min(
        [np.abs(levels[:, lag:] - levels[:, :-lag]).clip(max=0.5).mean(1) for lag in range(2, 13)], axis=0
    )
