"""The time line's columns that come from the thigh's signal rather than from the model."""

from collections.abc import Iterator
from itertools import groupby, islice, tee

import numpy as np
from numpy.typing import NDArray

from weeklong.channels import acceleration_channels, sensors
from weeklong.measures.activities import STEPPING, activity_of
from weeklong.measures.thigh import SIGNALS, thigh_seconds
from weeklong.prediction.predictor import Sensors, Steps
from weeklong.shards.manifest import Shard
from weeklong.shards.reader import ShardSet
from weeklong.shards.row import Row

ROWS_AT_ONCE = 12


class ThighColumns:
    """Computes those columns from the rows that the model reads, so that each row is unpacked only once."""

    def __init__(self, data: ShardSet, shard: Shard, labels: list[str], used: Sensors) -> None:
        self._rate_hz, self._stepping = (
            data.manifest.rate_hz,
            np.isin(list(map(activity_of, labels)), STEPPING),
        )
        self._running = np.array([activity_of(label) == "running" for label in labels])
        has_thigh = "thigh" in data.recorded_sensors(shard)
        self._channels = data.channel_indices(acceleration_channels("thigh")) if has_thigh else None
        self._back_bit = 1 << sensors(data.manifest.channels).index("back") if "back" in used.names else 0
        self._stretch, self._start_ns, self._seconds = -1, 0, 0
        self._values = np.zeros((len(SIGNALS) + 1, 0), np.float32)

    def listening_to(self, rows: Iterator[Row]) -> Iterator[Row]:
        if self._channels is not None:
            rows, own = tee(rows)
            self._stretches = groupby(own, key=lambda row: row.stretch)
        return rows

    def at(self, steps: Steps) -> dict[str, NDArray]:
        """Return `SIGNALS` and `thigh_alone` for these steps. They may be asked for again, until a later stretch is."""
        if self._channels is None:
            found = dict.fromkeys(SIGNALS, np.full(len(steps), np.nan, np.float32))
            return found | {"thigh_alone": np.zeros(len(steps), bool)}
        self._read(int(steps.stretch[0]), int(steps.end_ns[-1]))
        last = self._seconds - 1
        middles = np.minimum(((steps.start_ns + steps.end_ns) // 2 - self._start_ns) // 10**9, last)
        found = dict(zip([*SIGNALS, "thigh_alone"], self._values[:, middles], strict=True))
        found["thigh_alone"] = found["thigh_alone"] > 0
        # Sleep adds up movement, so a step of several seconds takes their mean.
        firsts = np.minimum((steps.start_ns - self._start_ns + 5 * 10**8) // 10**9, middles)
        stops = np.clip((steps.end_ns - self._start_ns + 5 * 10**8) // 10**9, middles + 1, last + 1)
        sums = np.append(0, self._values[1, firsts[0] : stops[-1]].cumsum(dtype=float))
        found["movement_g"] = np.float32(
            (sums[stops - firsts[0]] - sums[firsts - firsts[0]]) / (stops - firsts)
        ).round(4)
        found["cadence_spm"] = np.where(
            self._running[steps.activity], found["running_spm"], found["cadence_spm"]
        )
        found["cadence_spm"][~(self._stepping[steps.activity] & steps.worn)] = np.nan
        return found

    def _read(self, stretch: int, until_ns: int) -> None:
        if self._stretch != stretch:
            self._rows = next(own for number, own in self._stretches if number == stretch)
            self._stretch, self._seconds = stretch, 0
        while not self._seconds or self._start_ns + self._seconds * 10**9 < until_ns:
            if not (some := list(islice(self._rows, ROWS_AT_ONCE))):
                return
            self._start_ns = self._start_ns if self._seconds else some[0].start_ns
            samples = np.hstack(
                [row.counts[self._channels] * row.scale[self._channels, None] for row in some]
            )
            values = thigh_seconds(samples, self._rate_hz)
            back_off = np.concatenate(list(map(self._back_off, some)))
            values = np.vstack([values, np.resize(back_off, values.shape[1])])
            stop = self._seconds + values.shape[1]
            if stop > self._values.shape[1]:
                self._values = np.pad(self._values, ((0, 0), (0, stop)))
            self._values[:, self._seconds : stop], self._seconds = values, stop

    def _back_off(self, row: Row) -> NDArray[np.bool_]:
        """Tell for each second of a row whether the model has no back to go by."""
        if self._back_bit and row.not_worn is not None:
            return row.not_worn & self._back_bit > 0
        return np.full(int((row.length - 1) // self._rate_hz) + 1, not self._back_bit)
