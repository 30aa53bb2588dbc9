"""Timing two ways of doing one job side by side."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from weeklong.training.hardware import best_device, mixed_dtype

CORES = 2


class Timed(NamedTuple):
    """What a side returns if only a part of its run counts."""

    seconds: float
    answer: Any


@dataclass(frozen=True)
class Race:
    work: str
    baseline: str
    target: float
    ours: Callable[[], Any]
    theirs: Callable[[], Any]
    compare: Callable[[Any, Any], str]
    """Given both answers, says how well they agree. It raises if they are not of the same job."""
    figures: Callable[[float], dict[str, float]] = field(default=lambda _: {})
    """Anything else worth knowing, given our median seconds."""

    def run(self, pairs: int) -> dict[str, Any]:
        """Each side runs once untimed. Then they take turns, so that a change of load hits both alike."""
        agreement = self.compare(timed(self.ours).answer, timed(self.theirs).answer)
        seconds = [(timed(self.ours).seconds, timed(self.theirs).seconds) for _ in range(pairs)]
        ratios = [theirs / ours for ours, theirs in seconds]
        ours_s, theirs_s = map(statistics.median, zip(*seconds, strict=True))
        return {
            "baseline": self.baseline,
            "ratio": round(statistics.median(ratios), 3),
            "target": self.target,
            "work": self.work,
            "ratios": [round(ratio, 3) for ratio in ratios],
            "weeklong_s": round(ours_s, 5),
            "baseline_s": round(theirs_s, 5),
            "agreement": agreement,
            "bfloat16": has_bfloat16(),
        } | {name: round(value, 3) for name, value in self.figures(ours_s).items()}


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
