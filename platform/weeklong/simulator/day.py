"""What a simulated subject does, and for how long."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

DAY_S = 86_400
PROTOCOL_S = 1800
FREE_LIVING_FROM_S = 4 * 3600
"""Shorter recordings are laboratory visits: rounds of a protocol in which every activity occurs."""


@dataclass(frozen=True)
class Habit:
    protocol_share: float
    median_bout_s: float
    followed_by: dict[str, float]
    """Relative odds in free living."""


# Round figures chosen by us: most bouts on foot last seconds, and sitting fills most of the day.
HABITS = {
    "sitting": Habit(0.17, 420, {"standing": 6, "walking": 3, "lying": 0.3}),
    "standing": Habit(0.13, 18, {"walking": 5, "shuffling": 4, "sitting": 1.5, "cycling_seated": 0.04}),
    "walking": Habit(
        0.19,
        16,
        {"standing": 6, "shuffling": 2, "sitting": 1, "stairs_up": 0.3, "stairs_down": 0.3, "running": 0.04},
    ),
    "shuffling": Habit(0.06, 4, {"standing": 7, "walking": 3}),
    "lying": Habit(0.11, 600, {"sitting": 1}),
    "running": Habit(0.08, 180, {"walking": 1}),
    "stairs_up": Habit(0.06, 10, {"walking": 1}),
    "stairs_down": Habit(0.06, 9, {"walking": 1}),
    "cycling_seated": Habit(0.09, 180, {"cycling_standing": 1, "standing": 1}),
    "cycling_standing": Habit(0.05, 12, {"cycling_seated": 1}),
}


@dataclass(frozen=True)
class Bout:
    activity: str
    start_s: float
    end_s: float
    asleep: bool = False


def schedule(duration_s: float, start_of_day_s: float, random: np.random.Generator) -> list[Bout]:
    """Bouts that fill the recording. A long one has one protocol round, then days and nights."""
    free = duration_s >= FREE_LIVING_FROM_S
    rounds = 1 if free else max(round(duration_s / PROTOCOL_S), 1)
    round_s = PROTOCOL_S if free else duration_s / rounds
    bouts = [bout for number in range(rounds) for bout in _protocol(number * round_s, round_s, random)]
    if free:
        bouts += _free_living(round_s, duration_s, start_of_day_s, random)
    return bouts


def _protocol(start_s: float, length_s: float, random: np.random.Generator) -> Iterator[Bout]:
    # Several bouts of each activity where there is time, since no two are performed alike.
    activities = [
        str(name) for _ in range(max(round(length_s / 600), 1)) for name in random.permutation(list(HABITS))
    ]
    shares = np.array([HABITS[name].protocol_share for name in activities]) * random.uniform(
        0.7, 1.3, len(activities)
    )
    borders_s = (start_s + length_s * np.cumsum([0, *shares]) / shares.sum()).tolist()
    return map(Bout, activities, borders_s, borders_s[1:])


def _free_living(
    now_s: float, end_s: float, start_of_day_s: float, random: np.random.Generator
) -> Iterator[Bout]:
    midnight_s = DAY_S - start_of_day_s
    while now_s < end_s:
        bedtime_s = min(midnight_s + random.normal(-1, 0.6) * 3600, end_s)
        rising_s = min(midnight_s + random.normal(7, 0.5) * 3600, end_s)
        activity = "sitting"
        while now_s < bedtime_s:
            habit = HABITS[activity]
            length_s = float(np.clip(random.lognormal(np.log(habit.median_bout_s), 0.9), 2, 7200))
            yield Bout(activity, now_s, now_s := min(now_s + length_s, bedtime_s))
            odds = np.array(list(habit.followed_by.values()))
            activity = str(random.choice(list(habit.followed_by), p=odds / odds.sum()))
        while now_s < rising_s:
            # Each turn in bed starts a bout.
            yield Bout("lying", now_s, now_s := min(now_s + random.uniform(600, 4200), rising_s), asleep=True)
        midnight_s += DAY_S
