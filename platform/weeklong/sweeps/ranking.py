"""Which combination of settings is best, and which others cannot be told from it.

Every combination is trained once, and the leaders again, each time with the next fold of people and the next seed.
The repeats are the blocks of a randomised block design. How the leaders' differences vary from block to block gives
the noise of people and seeds together, and from that comes every combination's paired interval.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
import scipy  # which loads each of its slow parts at first use

from weeklong.evaluation.metrics import HEADLINE
from weeklong.sweeps.folder import Trial

FEWEST_LEADERS, MOST_LEADERS = 3, 8
LEADING_SHARE = 0.25


@dataclass(frozen=True)
class Standing:
    """One combination, with all its repeats."""

    trials: list[Trial]
    difference: float | None = None
    """Its macro F1 less the best one's, on the repeats that both have."""
    interval: tuple[float, float] | None = None

    @property
    def first(self) -> Trial:
        return self.trials[0]

    @property
    def by_repeat(self) -> dict[int, float]:
        return {trial.repeat: trial.macro_f1 for trial in self.trials if trial.status == "finished"}

    @property
    def scores(self) -> dict[str, float]:
        """The means over its repeats."""
        scored = [trial.rungs[-1].scores for trial in self.trials if trial.is_scored]
        return {
            key: float(np.mean([own[key] for own in scored]))
            for key in HEADLINE
            if scored and key in scored[0]
        }

    @property
    def is_tied(self) -> bool:
        """Whether it finished, and cannot be told from the best."""
        return self.difference is not None and (self.interval is None or self.interval[1] >= 0)


def repeats_to_run(trials: Sequence[Trial], repeats: int) -> list[Trial]:
    """Return the leaders' repeats that have no score yet."""
    finished = [trial for trial in trials if trial.status == "finished" and not trial.repeat]
    count = min(max(math.ceil(LEADING_SHARE * len(finished)), FEWEST_LEADERS), MOST_LEADERS)
    leaders = sorted(finished, key=lambda trial: -trial.macro_f1)[:count] if len(finished) > 1 else []
    done = {trial.key for trial in trials if trial.is_scored}
    wanted = [
        Trial(number=trial.number, repeat=repeat, values=trial.values)
        for repeat in range(1, repeats)
        for trial in leaders
    ]
    return [trial for trial in wanted if trial.key not in done]


def ranked(trials: Sequence[Trial]) -> list[Standing]:
    """Return the combinations, the best first. Those that were stopped early, or that failed, come last."""
    ordered = sorted(trials, key=lambda trial: (trial.number, trial.repeat))
    standings = [Standing(list(own)) for _, own in groupby(ordered, lambda trial: trial.number)]
    others = [one for one in standings if one.first.status != "finished"]
    others.sort(
        key=lambda one: (-len(one.first.rungs), -one.first.macro_f1) if one.first.is_scored else (1, 0)
    )
    if not (finished := [one for one in standings if one.first.status == "finished"]):
        return others

    blocks = max((list(one.by_repeat) for one in finished), key=len)
    leaders = [one for one in finished if list(one.by_repeat) == blocks]
    table = np.array([list(one.by_repeat.values()) for one in leaders])
    best = leaders[int(table.mean(1).argmax())]
    compared = [_compared(one, best, _margin(table)) for one in finished if one is not best]
    compared.sort(key=lambda one: (-len(one.by_repeat), -(one.difference or 0)))
    return [best, *compared, *others]


def _margin(table: np.ndarray) -> float | None:
    """Return half the 95% interval of one paired difference, from scores (combination, repeat), if they tell it."""
    if not (freedom := (table.shape[0] - 1) * (table.shape[1] - 1)):
        return None
    residuals = table - table.mean(0) - table.mean(1, keepdims=True) + table.mean()
    return float(scipy.stats.t.ppf(0.975, freedom) * np.sqrt(2 * np.square(residuals).sum() / freedom))


def _compared(one: Standing, best: Standing, margin: float | None) -> Standing:
    differences = [
        score - best.by_repeat[repeat] for repeat, score in one.by_repeat.items() if repeat in best.by_repeat
    ]
    mean = float(np.mean(differences))
    if margin is None:
        return replace(one, difference=mean)
    half = margin / math.sqrt(len(differences))
    return replace(one, difference=mean, interval=(mean - half, mean + half))
