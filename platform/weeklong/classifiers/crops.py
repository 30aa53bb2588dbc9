"""Training examples for a network that runs along stretches: the signal around labelled windows."""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from weeklong.networks.dilated_numpy import FRAME_SAMPLES
from weeklong.recordings.recording import UNLABELLED
from weeklong.settings import Settings
from weeklong.shards.windows import Windows

SHORTEST_SHARE = 0.03
INSERTS = 2
INSERT_FRAMES = (2, 12)


class CropSettings(Settings):
    frames: int = Field(32, ge=1, le=3600)
    balance_power: float = Field(0.7, ge=0, le=1)
    """At 0 a crop is as likely to be about any window, and at 1 about any class."""
    short_share: float = Field(0.15, ge=0, le=1)
    """Of the crops, those that are cut short, down to a thirtieth."""
    max_log_pace: float = Field(0.2, ge=0, le=1)
    """A crop and its labels are played faster or slower by up to this."""
    insert_share: float = Field(0.3, ge=0, le=1)
    """The chance, twice a crop, that some seconds are replaced by others of the same subject.

    It teaches brief activities, such as three steps of stairs, and changes that a data set's authors cut out.
    """

    @property
    def samples(self) -> int:
        return self.frames * FRAME_SAMPLES


class Crops:
    """A crop lies at random about its window and within its stretch. It has the labels of `windows` alone.

    Nearly all its ends are thus made here, so an end tells next to nothing of where a data set's authors cut.
    """

    def __init__(self, windows: Windows, settings: CropSettings, odds: NDArray | None = None) -> None:
        """`odds` are each window's, of being drawn. By default they balance the classes."""
        self._windows, self._settings, self._labels = windows, settings, windows.own_labels()
        # Places count from their stretch's start, so that rounding does not depend on who else is loaded.
        self._middles = windows.first - windows.stretch_first + windows.lengths // 2
        self._lasts = windows.stretch_stop - windows.stretch_first - 1
        if odds is None:
            odds = np.bincount(windows.labels)[windows.labels] ** -settings.balance_power
        self._edges = np.append(0, odds.cumsum(dtype=float))

    def batch(self, count: int, rng: np.random.Generator) -> dict[str, NDArray]:
        """`windows` (batch, channel, time), in which the last sample is held after `lengths`, and `labels`."""
        windows, settings, time = self._windows, self._settings, np.arange(self._settings.samples)
        chosen = self._draw(np.zeros(count, int), np.full(count, len(windows)), rng)
        pace = np.exp(rng.uniform(-settings.max_log_pace, settings.max_log_pace, count))
        share = np.where(rng.random(count) < settings.short_share, SHORTEST_SHARE ** rng.random(count), 1)
        span = share * time[-1] * pace
        begin = self._middles[chosen] - rng.random(count) * span
        end = np.minimum(begin + span, self._lasts[chosen])
        begin = begin.clip(0)
        lengths = ((end - begin) / pace).astype(np.int64) + 1
        places = np.minimum(begin[:, None] + time * pace[:, None], end[:, None])
        origins = windows.stretch_first[chosen, None]
        for _ in range(INSERTS):
            inside, other, inserted = self._insert(chosen, pace, rng)
            inside &= time < lengths[:, None] - 1
            places, origins = (
                np.where(inside, inserted, places),
                np.where(inside, windows.stretch_first[other], origins),
            )

        left, right, nearest = (
            origins + own(places).astype(np.int64) for own in (np.floor, np.ceil, np.rint)
        )
        signal = windows.signal.take(left, axis=1)
        signal += (windows.signal.take(right, axis=1) - signal) * (places - (left - origins)).astype(
            np.float32
        )
        labels = np.where(time < lengths[:, None], self._labels[nearest], UNLABELLED)
        return {
            "windows": np.ascontiguousarray(signal.transpose(1, 0, 2)),
            "lengths": lengths,
            "labels": labels.astype(np.int64),
        }

    def _draw(self, firsts: NDArray, stops: NDArray, rng: np.random.Generator) -> NDArray[np.intp]:
        """A window from each of these ranges, by their odds."""
        drawn = (
            np.searchsorted(self._edges, rng.uniform(self._edges[firsts], self._edges[stops]), "right") - 1
        )
        return np.minimum(drawn, stops - 1)

    def _insert(self, chosen: NDArray, pace: NDArray, rng: np.random.Generator) -> tuple[NDArray, ...]:
        """Where an insert lies, the window of the same subject that it is about, and its places."""
        windows, count, samples = self._windows, len(chosen), self._settings.samples
        firsts, stops = (
            np.searchsorted(windows.subjects, windows.subjects[chosen] + step) for step in (0, 1)
        )
        other = self._draw(firsts, stops, rng)[:, None]
        fewest, most = INSERT_FRAMES
        lengths = FRAME_SAMPLES * fewest * (most / fewest) ** rng.random((count, 1))
        lengths *= rng.random((count, 1)) < self._settings.insert_share
        offsets = np.arange(samples) - rng.uniform(0, samples, (count, 1))
        places = self._middles[other] + offsets * pace[:, None]
        return (places >= 0) & (places <= self._lasts[other]) & (2 * np.abs(offsets) < lengths), other, places
