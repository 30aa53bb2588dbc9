"""The time line's columns that come from the sensors' signals rather than from the model."""

from collections.abc import Iterator
from itertools import groupby, islice, tee

import numpy as np
from numpy.typing import NDArray

from weeklong.channels import acceleration_channels, sensors
from weeklong.measures.activities import STEPPING, activity_of
from weeklong.measures.thigh import SIGNALS, second_starts, thigh_seconds, tilt_deg
from weeklong.prediction.predictor import Sensors, Steps
from weeklong.shards.manifest import Shard
from weeklong.shards.reader import ShardSet
from weeklong.shards.row import Row

ROWS_AT_ONCE = 12
NAMES = (*SIGNALS, "thigh_tilt_deg", "back_tilt_deg", "temperature_c", "thigh_alone")


class SignalColumns:
    """Computes those columns from the rows that the model reads, so that each row is unpacked only once."""

    def __init__(self, data: ShardSet, shard: Shard, labels: list[str], used: Sensors) -> None:
        activities = list(map(activity_of, labels))
        self._stepping, self._running = np.isin(activities, STEPPING), np.equal(activities, "running")
        self._rate_hz, self._uses_back = data.manifest.rate_hz, "back" in used.names
        self._places = {name: at for at, name in enumerate(sensors(data.manifest.channels))}
        self._channels = {
            name: data.channel_indices(acceleration_channels(name))
            for name in ("thigh", "back")
            if name in data.recorded_sensors(shard)
        }
        self._stretch, self._start_ns, self._seconds = -1, 0, 0
        self._values = np.zeros((len(NAMES), 0), np.float32)

    def listening_to(self, rows: Iterator[Row]) -> Iterator[Row]:
        rows, own = tee(rows)
        self._stretches = groupby(own, key=lambda row: row.stretch)
        return rows

    def at(self, steps: Steps) -> dict[str, NDArray]:
        """Return `NAMES` for these steps. They may be asked for again, until a later stretch is."""
        self._read(int(steps.stretch[0]), int(steps.end_ns[-1]))
        last = self._seconds - 1
        middles = np.minimum(((steps.start_ns + steps.end_ns) // 2 - self._start_ns) // 10**9, last)
        found = dict(zip(NAMES, self._values[:, middles], strict=True))
        found["thigh_alone"] = found["thigh_alone"] > 0
        # Sleep adds up movement, so a step of several seconds takes their mean.
        firsts = np.minimum((steps.start_ns - self._start_ns + 5 * 10**8) // 10**9, middles)
        stops = np.clip((steps.end_ns - self._start_ns + 5 * 10**8) // 10**9, middles + 1, last + 1)
        sums = np.append(
            0, self._values[NAMES.index("movement_g"), firsts[0] : stops[-1]].cumsum(dtype=float)
        )
        movement_g = (sums[stops - firsts[0]] - sums[firsts - firsts[0]]) / (stops - firsts)
        found["movement_g"] = movement_g.astype(np.float32).round(4)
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
            values = self._of_rows(some)
            stop = self._seconds + values.shape[1]
            if stop > self._values.shape[1]:
                self._values = np.pad(self._values, ((0, 0), (0, stop)))
            self._values[:, self._seconds : stop], self._seconds = values, stop

    def _of_rows(self, rows: list[Row]) -> NDArray[np.float32]:
        """Return `NAMES` for each second of consecutive rows."""
        starts = second_starts(sum(row.length for row in rows), self._rate_hz)
        row_of_second = np.searchsorted(np.cumsum([row.length for row in rows]), starts, "right")
        found = dict(
            zip(NAMES, values := np.full((len(NAMES), len(starts)), np.nan, np.float32), strict=True)
        )
        for name, channels in self._channels.items():
            samples = np.hstack([row.samples_of(channels) for row in rows])
            found[f"{name}_tilt_deg"][:] = tilt_deg(samples, starts)
            if name == "thigh":
                values[: len(SIGNALS)] = thigh_seconds(samples, self._rate_hz)
        back_off = np.ones(len(starts), bool)
        if "back" in self._channels:
            bits = [
                np.zeros(len(second_starts(row.length, self._rate_hz)), np.uint8)
                if row.not_worn is None
                else row.not_worn
                for row in rows
            ]
            back_off = np.resize(np.concatenate(bits), len(starts)) >> self._places["back"] & 1 > 0
            found["back_tilt_deg"][back_off] = np.nan
        found["thigh_alone"][:] = "thigh" in self._channels and (back_off | (not self._uses_back))
        place = self._places.get("thigh", 0)
        warmth_c = [np.nan if row.temperature_c is None else row.temperature_c[place] for row in rows]
        found["temperature_c"][:] = np.take(warmth_c, row_of_second)
        return values
