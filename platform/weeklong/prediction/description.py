"""What a paper says of its valid people: who they are by group, their mean day by the hour, and how firm the means are.

Only sums are kept, so memory does not grow with the study.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from weeklong.measures.analysis import PARTS
from weeklong.measures.sensitivity import FIGURES
from weeklong.prediction.participants import MAX_GROUPS, Participants
from weeklong.prediction.person import Result

EVERYONE = "Everyone"
TITLES = {
    "sleep_interval_min": "Sleep interval",
    "sedentary_min": "Sedentary",
    "standing_min": "Standing",
    "light_moving_min": "Light moving",
    "mvpa_min": "MVPA",
    "steps": "Steps",
    "peak_30_spm": "Peak 30-minute cadence",
    "in_bed_min": "In bed",
    "asleep_min": "Asleep",
    "valid_days": "Valid days",
    "wear_min": "Worn",
}
MOST_DESCRIBED = 12
"""Of the columns of the study's own table."""


@dataclass
class Moments:
    """The count, sum and sum of squares of each of some figures. NaN does not count."""

    sums: NDArray[np.float64] = field(default_factory=lambda: np.zeros((3, 1)))
    people: int = 0

    def add(self, values: NDArray[np.float64]) -> None:
        known = np.nan_to_num(values.ravel())
        self.sums, self.people = (
            self.sums + np.stack([np.isfinite(values.ravel()), known, known**2]),
            self.people + 1,
        )

    @property
    def mean(self) -> NDArray[np.float64]:
        return np.asarray(self.sums[1] / np.where(self.sums[0], self.sums[0], np.nan))

    @property
    def deviation(self) -> NDArray[np.float64]:
        count, total, squares = self.sums
        return np.asarray(
            np.sqrt((squares - total * self.mean).clip(0) / np.where(count > 1, count - 1, np.nan))
        )


class Description:
    def __init__(self, participants: Participants | None) -> None:
        self._participants = participants
        own = (
            [name for name in participants.columns if name != participants.group][:MOST_DESCRIBED]
            if participants
            else []
        )
        self._numbers = [name for name in own if participants and name in participants.numeric] + list(TITLES)
        self._words: dict[str, Counter[tuple[str, str]]] = {
            name: Counter() for name in own if name not in self._numbers
        }
        self._groups: dict[str, Moments] = defaultdict(Moments)
        self._profile, self._rules = Moments(), defaultdict[str, Moments](Moments)

    def add(self, result: Result) -> None:
        for rule, figures in result.other_rules.items():
            moments = self._rules[rule]
            if figures is not None:
                moments.add(figures)
        if not result.analysis.get("valid_person"):
            return
        row, groups = dict(result.analysis), [EVERYONE]
        if self._participants:
            row |= self._participants.of(row["subject"], row["visit"]) or {}
            if column := self._participants.group:
                groups.append(f"{column}: {'not given' if row.get(column) is None else row[column]}")
        for group in groups:
            self._groups[group].add(np.array([row.get(name) for name in self._numbers], float))
            for name, counts in self._words.items():
                counts[group, row.get(name) or "not given"] += 1
        self._words = {
            name: counts
            for name, counts in self._words.items()
            if len({word for _, word in counts}) <= MAX_GROUPS
        }
        self._profile.add(_by_hour_min(result))

    @property
    def groups(self) -> list[str]:
        return sorted(self._groups, key=lambda group: (group != EVERYONE, group))

    def table(self) -> Iterator[tuple[str, list[str]]]:
        """Yield each row's title, and its cell for each group."""
        groups = {group: self._groups[group] for group in self.groups}
        yield "People", [f"{moments.people:,}" for moments in groups.values()]
        for name, counts in self._words.items():
            for word in sorted({word for _, word in counts}):
                yield (
                    f"{name}: {word}",
                    [
                        f"{counts[group, word]:,} ({counts[group, word] / own.people:.0%})"
                        for group, own in groups.items()
                    ],
                )
        for at, name in enumerate(self._numbers):
            title = TITLES.get(name, name) + ", min" * (name in TITLES and name.endswith("_min"))
            yield title, [_with_deviation(own.mean[at], own.deviation[at]) for own in groups.values()]

    @property
    def profile_min(self) -> NDArray[np.float64] | None:
        """(hour, part)"""
        return np.nan_to_num(self._profile.mean).reshape(24, len(PARTS)) if self._profile.people else None

    def under_other_rules(self) -> Iterator[tuple[str, int, list[float]]]:
        """Yield each rule, the people whom it keeps, and their means of `FIGURES`."""
        for rule, moments in self._rules.items():
            yield rule, moments.people, np.broadcast_to(moments.mean, len(FIGURES)).tolist()


def _with_deviation(mean: float, deviation: float) -> str:
    digits = 0 if abs(mean) >= 100 else 1
    return (
        ""
        if np.isnan(mean)
        else f"{mean:,.{digits}f}" + ("" if np.isnan(deviation) else f" ({deviation:,.{digits}f})")
    )


def _by_hour_min(result: Result) -> NDArray[np.float64]:
    """Return the parts of each hour of the clock, as minutes of 60, over a person's valid days."""
    sums = np.zeros((24, len(PARTS)))
    names = ("sleep_interval_min", "sedentary_min", "standing_min", "light_min", "other_min", "mvpa_min")
    for row in result.rows["hours.csv"]:
        if row["valid"]:
            sleep, sedentary, standing, light, other, mvpa = (row[name] or 0 for name in names)
            sums[row["hour"]] += sleep, sedentary, standing, max(light - standing + other, 0), mvpa
    worn = sums.sum(axis=1, keepdims=True)
    return np.asarray(60 * sums / np.where(worn, worn, np.nan))
