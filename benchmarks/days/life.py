"""A few made-up days of one person, filled with their real pieces, and the truth of every second."""

import numpy as np
from numpy.typing import NDArray

from benchmarks.days.minutes import RATE_HZ, Pieces

MINUTE, HOUR, DAY = 60, 3600, 86_400
DAYS, BEFORE, AFTER = 3, 6 * HOUR, 9 * HOUR
"""So many whole days are scored. The recording starts and ends so long before and after them."""
LENGTH = BEFORE + DAYS * DAY + AFTER
RESTING = ("asleep", "lying", "sitting")
BEDTIMES_H = {"ordinary": 23, "late": 25, "night shift": 32.5, "early shift": 19.5}


class Life:
    """Seconds count from the recording's start."""

    def __init__(self, pieces: Pieces, random: np.random.Generator) -> None:
        self._pieces, self._random, self._now = pieces, random, 0
        self.samples = np.zeros((LENGTH * RATE_HZ, 6), np.float32)
        self.resting, self.mvpa, self.in_bed, self.in_interval = np.zeros((4, LENGTH), bool)
        self.beds: list[tuple[int, int]] = []
        self.kind = str(random.choice(list(BEDTIMES_H), p=[0.6, 0.15, 0.15, 0.1]))
        self.events: list[tuple[str, int]] = []
        for day in range(-1, DAYS + 1):
            self._until_bed(int(BEFORE + day * DAY + (BEDTIMES_H[self.kind] + random.uniform(-1, 1)) * HOUR))
            self._night()

    def _between(self, least_min: float, most_min: float) -> int:
        return int(self._random.uniform(least_min, most_min) * MINUTE)

    def _add(self, kind: str, seconds: int, roll_deg: float = 0, restless: bool = False) -> slice:
        """Postures repeat one piece forwards and backwards. Gaits take one piece after another."""
        span = slice(self._now, min(self._now + max(seconds, 0), LENGTH))
        count, own, self._now = (span.stop - span.start) * RATE_HZ, self._pieces[kind], span.stop
        chosen = own[self._random.integers(len(own))]
        if kind in (*RESTING, "standing"):
            chosen = np.vstack([chosen, chosen[::-1]])
        elif kind in ("slow", "brisk"):
            chosen = np.vstack(
                [own[at] for at in self._random.integers(len(own), size=count // len(chosen) + 1)]
            )
        cosine, sine = np.cos(np.radians(roll_deg)), np.sin(np.radians(roll_deg))
        turn = np.kron(np.eye(2), [[1, 0, 0], [0, cosine, -sine], [0, sine, cosine]]).astype(np.float32)
        samples = self.samples[span.start * RATE_HZ : span.stop * RATE_HZ]
        samples[:] = np.resize(np.roll(chosen, self._random.integers(len(chosen)), 0) @ turn, (count, 6))
        for at in self._random.integers(max(count, 1), size=restless * count // (90 * RATE_HZ)):
            fidget = samples[at : at + 3 * RATE_HZ]
            fidget += self._random.normal(0, 0.12, fidget.shape) * [0.3, 0.3, 0.3, 1, 1, 1]
        self.resting[span], self.mvpa[span] = (
            kind in RESTING,
            kind in ("brisk", "running", "cycling"),
        )
        return span

    def _walk(self, seconds: int) -> None:
        self._add(
            str(self._random.choice([kind for kind in ("slow", "brisk") if kind in self._pieces])), seconds
        )

    def _up(self, seconds: int) -> None:
        """Walk, stand, and walk again."""
        walk = min(self._between(0.3, 2), seconds // 2)
        stop = self._now + seconds
        self._walk(walk)
        while self._now < min(stop - walk, LENGTH):
            self._add("standing", min(self._between(1, 6), stop - walk - self._now))
        self._walk(walk)

    def _about(self, until: int) -> None:
        while (left := min(until, LENGTH) - self._now) > 0:
            choice = self._random.random()
            if choice < 0.05 and (
                sports := [kind for kind in ("running", "cycling") if kind in self._pieces]
            ):
                self._add(str(self._random.choice(sports)), min(self._between(10, 25), left))
            elif choice < 0.2:
                self._walk(min(self._between(3, 20), left))
            else:
                self._up(min(self._between(2, 25), left))
            self._add(
                "sitting", min(self._between(5, 75), until - self._now), restless=self._random.random() < 0.5
            )

    def _until_bed(self, bedtime: int) -> None:
        random, routine = self._random, self._between(5, 30)
        if bedtime - self._now > 12 * HOUR and random.random() < 0.25:
            self._about(self._now + self._between(300, 420))
            self._up(self._between(1, 3))
            self.events.append(("nap", self._now))
            self._add("asleep", self._between(20, 110), random.choice([0, 90, -90]))
        sofa = self._between(60, 200) if random.random() < 0.35 else 0
        self._about(bedtime - routine - sofa - MINUTE)
        if sofa and bedtime - routine - self._now > HOUR:
            self._up(MINUTE)
            kind = str(random.choice(["sitting", "lying", "lying"]))
            self.events.append((f"sofa, {kind}", self._now))
            restless = random.random() < 0.5
            for parts_left in range(1 + (random.random() < 0.3), 0, -1):
                roll_deg = random.choice([0, 0, 80]) * (kind == "lying")
                self._add(kind, (bedtime - routine - self._now) // parts_left, roll_deg, restless)
        self._up(routine)

    def _night(self) -> None:
        """A night has turns, often a visit to the toilet, and sometimes up to an hour out of bed."""
        random, start = self._random, self._now
        stop = min(start + self._between(360, 540), LENGTH)
        breaks = {start + self._between(80, 300): self._between(2, 6) for _ in range(random.poisson(0.6))}
        if random.random() < 0.2:
            breaks = {start + self._between(90, 270): self._between(20, 60)}
            self.events.append(("broken night", min(breaks)))
        self.in_bed[start:stop] = True
        for until, length in [*sorted(breaks.items()), (stop, 0)]:
            while self._now < min(until, stop):
                roll_deg = random.choice([0, 0, 90, -90]) + random.normal(0, 12)
                self._add("asleep", min(self._between(10, 110), until - self._now), roll_deg)
            if length > 15 * MINUTE:
                self.in_bed[self._now : self._now + length] = False
                self._up(3 * MINUTE)
                self._add("sitting", length - 5 * MINUTE, restless=True)
                self._up(2 * MINUTE)
            elif length:
                self._up(length)
        self.in_interval[start + self._between(10, 25) : stop - self._between(0, 8)] = True
        self.beds.append((start, stop))
        self._up(self._between(5, 20))


def each_day(seconds: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Return the minutes of these seconds on each scored day."""
    return seconds[BEFORE : BEFORE + DAYS * DAY].reshape(DAYS, -1).sum(1) / MINUTE
