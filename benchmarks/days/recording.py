"""A life as sensors record it: with or without a back, a thermometer and a diary, and perhaps with a fault."""

from itertools import permutations, product
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from scipy import signal

from benchmarks.days.life import BEFORE, DAY, DAYS, HOUR, LENGTH, MINUTE, Life, each_day
from benchmarks.days.minutes import CHANNELS, RATE_HZ, Pieces

_SIGNED = (
    np.eye(3)[list(order)] * signs for order in permutations(range(3)) for signs in product((1, -1), repeat=3)
)
TURNS = [turn for turn in _SIGNED if np.linalg.det(turn) > 0]
"""The 24 right-angled turns. The first is none."""

START = pd.Timestamp("2024-01-15") - pd.Timedelta(seconds=BEFORE)
FAULTS = ("hole", "off", "off at night", "carried", "turned", "back lost", "stuck")
WORN_C, ROOM_C, COOLING_S = 33, 21, 10 * MINUTE


class Stitched:
    """An even seed has no fault, and an odd one has each in turn."""

    def __init__(self, pieces: Pieces, seed: int) -> None:
        self._pieces, self._random = pieces, np.random.default_rng(seed)
        self.life = Life(pieces, self._random)
        self.fault = FAULTS[seed // 2 % len(FAULTS)] if seed % 2 else ""
        self.has_back = self.fault == "back lost" or self._random.random() < 0.6
        self.has_thermometer, self.has_diary = self._random.random(2) < (0.5, 0.33)
        self._off, self._faulty, self._kept = (
            np.zeros((2, LENGTH), bool),
            np.zeros(LENGTH, bool),
            np.ones(LENGTH, bool),
        )
        if self.fault:
            self._spoil()

    def _spoil(self) -> None:
        random, samples = self._random, self.life.samples
        start = BEFORE + int(random.integers(DAYS)) * DAY + int(random.uniform(8, 21) * HOUR)
        stop = start + int(np.exp(random.uniform(np.log(15), np.log(220))) * MINUTE)
        if self.fault == "off at night" or (self.fault == "hole" and random.random() < 0.5):
            into_bed, out_of_bed = self.life.beds[random.integers(1, DAYS)]
            start = int(random.integers(into_bed, out_of_bed - HOUR))
            stop = start + int(random.uniform(20, 220) * MINUTE)
        if self.fault in ("turned", "back lost", "stuck"):
            stop = LENGTH
        span, own = slice(start, stop), samples[start * RATE_HZ : stop * RATE_HZ]
        self._faulty[span] = True
        if self.fault == "hole":
            self._kept[span] = False
        elif self.fault == "turned":
            own[:, 3:] = own[:, 3:] @ TURNS[random.integers(1, len(TURNS))]
        elif self.fault == "stuck":
            own[:, 5] = own[0, 5]
        elif self.fault == "carried":  # a walker's trunk stands in for the bag
            trunk = np.resize(
                np.vstack(self._pieces.get("brisk") or self._pieces["slow"])[:, :3], (len(own), 3)
            )
            own[:] = np.hstack([trunk @ TURNS[turn] for turn in random.integers(len(TURNS), size=2)])
            self._off[:, span] = True
        else:
            for sensor in range(1 if self.fault == "back lost" else 2):
                pose = (
                    np.float32([0, 0, random.choice([-1, 1])])
                    if random.random() < 0.75
                    else random.normal(size=3)
                )
                noise = random.normal(0, 0.005, (HOUR * RATE_HZ, 3))
                own[:, 3 * sensor : 3 * sensor + 3] = np.resize(
                    noise + pose / np.linalg.norm(pose), (len(own), 3)
                )
                self._off[sensor, span] = True

    def truth(self) -> pd.DataFrame:
        """Return the days as they were lived, whatever the sensors missed."""
        life = self.life
        events = [{name for name, at in life.events if (at - BEFORE) // DAY == day} for day in range(DAYS)]
        return pd.DataFrame(
            {
                "in_bed_min": each_day(life.in_bed),
                "sedentary_min": each_day(life.resting & ~life.in_interval),
                "mvpa_min": each_day(life.mvpa & ~life.in_interval),
                "resting_min": each_day(life.resting & self._kept & ~self._off[1]),
                "not_worn_min": each_day(self._off[1]),
                "fault": np.where(each_day(self._faulty) > 0, self.fault, ""),
                "life": ["; ".join([life.kind, *sorted(own)]) for own in events],
                "back": self.has_back,
                "thermometer": self.has_thermometer,
                "diary": self.has_diary,
            }
        )

    def table(self) -> pa.Table:
        times_ns = START.as_unit("ns").value + np.arange(LENGTH * RATE_HZ) * (10**9 // RATE_HZ)
        columns = {"timestamp": times_ns.view("M8[ns]")} | dict(
            zip(CHANNELS, self.life.samples.T, strict=True)
        )
        for sensor, off in zip(("back", "thigh"), self._off, strict=True) if self.has_thermometer else ():
            cooled = signal.lfilter([1 / COOLING_S], [1, 1 / COOLING_S - 1], off)
            columns[f"{sensor}_temperature"] = np.float32(WORN_C + (ROOM_C - WORN_C) * cooled).repeat(RATE_HZ)
        table = pa.table({name: own for name, own in columns.items() if self.has_back or "back" not in name})
        return table if self._kept.all() else table.filter(self._kept.repeat(RATE_HZ))

    def write(self, folder: Path) -> None:
        """Write `P1.parquet`, and `diary.csv` if there is one. Its times are some minutes off, and rounded."""
        pq.write_table(
            self.table(),
            folder / "P1.parquet",
            compression="none",
            use_dictionary=False,
            write_statistics=False,
        )
        if self.has_diary:
            told_s = np.array([bed for bed in self.life.beds if bed[1] - bed[0] > HOUR])
            told_s = (told_s + self._random.normal(0, 10 * MINUTE, told_s.shape)) // (5 * MINUTE) * 5 * MINUTE
            start, end = (START + pd.to_timedelta(own, unit="s") for own in told_s.T)
            pd.DataFrame({"ID": "P1", "start": start, "end": end, "context": "Bed"}).to_csv(
                folder / "diary.csv", index=False
            )
