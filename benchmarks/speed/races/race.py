"""Timing two ways of doing one job side by side."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from weeklong.training.hardware import best_device, mixed_dtype

CORES = 2
LONG_ROUNDS = 3
BRIEF_S, BRIEF_TIMES = 1, 5
"""A baseline that takes less gets so many times the rounds, since one hiccup moves its ratio by a third."""


class Timed(NamedTuple):
    """What a side returns if only a part of its run counts."""

    seconds: float
    answer: Any


@dataclass(frozen=True)
class Race:
    work: str
    baseline: str
    ours: Callable[[], Any]
    theirs: Callable[[], Any]
    compare: Callable[[Any, Any], str]
    """Given both answers, says how well they agree. It raises if they are not of the same job."""
    figures: Callable[[float], dict[str, float]] = field(default=lambda _: {})
    """Anything else worth knowing, given our median seconds."""
    rivals: dict[str, Callable[[], Any]] = field(default_factory=dict)
    """Further baselines."""
    long: bool = False
    """It takes minutes, so its first round counts, and it has at most `LONG_ROUNDS`."""

    def run(self, rounds: int) -> dict[str, Any]:
        """The sides take turns, so that a change of load hits all alike.

        The first round checks the answers. With 0 rounds, it is the only one.
        """
        baselines = {self.baseline: self.theirs} | self.rivals
        sides = [self.ours, *baselines.values()]
        first = list(map(timed, sides))
        agreements = [self.compare(first[0].answer, other.answer) for other in first[1:]]
        seconds = [[side.seconds for side in first]]
        if self.long or not rounds:
            rounds = min(rounds, LONG_ROUNDS)
        else:
            seconds = [[timed(side).seconds for side in sides]]
            rounds *= BRIEF_TIMES if seconds[0][1] < BRIEF_S else 1
        seconds += [[timed(side).seconds for side in sides] for _ in range(rounds - 1)]
        ours, *theirs = np.array(seconds).T
        return {
            "work": self.work,
            "weeklong_s": round(np.median(ours), 5),
            "baselines": [
                {
                    "name": name,
                    "seconds": round(np.median(own), 5),
                    "ratio": round(np.median(own / ours), 3),
                    "ratios": (own / ours).round(3).tolist(),
                    "agreement": agreement,
                }
                for name, own, agreement in zip(baselines, theirs, agreements, strict=True)
            ],
            "bfloat16": has_bfloat16(),
        } | {name: round(value, 3) for name, value in self.figures(np.median(ours)).items()}


def timed(job: Callable[[], Any]) -> Timed:
    started_s = time.perf_counter()
    answer = job()
    return answer if isinstance(answer, Timed) else Timed(time.perf_counter() - started_s, answer)


def fastest(jobs: dict[str, Callable[[], Any]]) -> str:
    """By the best of three runs."""
    return min(jobs, key=lambda name: min(timed(jobs[name]).seconds for _ in range(3)))


def within(what: str, difference: float, limit: float) -> str:
    if not difference <= limit:
        raise ValueError(f"The answers differ: {what} by {difference:.3g}, and {limit:g} is allowed.")
    return f"{what} within {difference:.2g}" if difference else f"{what} equal"


def has_bfloat16() -> bool:
    return mixed_dtype(best_device()) is not None
