"""How far a student's answers have moved from its teacher's. It takes no labels to tell."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

LEAST_AGREEMENT = 0.8
MOST_SHARE_CHANGE = 0.1
"""Of all the time."""
MOST_SHARE_FACTOR = 4
SMALL_SHARE = 0.005
"""Added to both shares before they are divided, since those of a very rare class are mostly noise."""


@dataclass(frozen=True)
class Drift:
    agreement: float
    """The share of seconds for which both give the same answer."""
    shares: dict[str, tuple[float, float]]
    """Of each class, in the teacher's answers and in the student's."""

    @classmethod
    def between(cls, teacher: NDArray, student: NDArray, classes: Sequence[str]) -> "Drift":
        """Compare a student with its teacher, from their probabilities (second, class) on one sample of the cohort."""
        answers = [own.argmax(1) for own in (teacher, student)]
        then, now = (np.bincount(own, minlength=len(classes)) / len(own) for own in answers)
        shares = {name: (float(then[at]), float(now[at])) for at, name in enumerate(classes)}
        return cls(float(np.mean(answers[0] == answers[1])), shares)

    @property
    def fault(self) -> str:
        """Say what is beyond the limits. The text is empty for a student that may be used."""
        faults = [
            f"{name} went from {then:.1%} of the time to {now:.1%}"
            for name, (then, now) in self.shares.items()
            if abs(now - then) > MOST_SHARE_CHANGE
            or max(now, then) + SMALL_SHARE > MOST_SHARE_FACTOR * (min(now, then) + SMALL_SHARE)
        ]
        if self.agreement < LEAST_AGREEMENT:
            faults.append(f"they agree on only {self.agreement:.1%} of the seconds")
        return ", and ".join(faults)

    @property
    def metrics(self) -> dict[str, float]:
        found = {"final_agreement": self.agreement}
        for name, (then, now) in self.shares.items():
            found |= {f"final_teacher_share/{name}": then, f"final_share/{name}": now}
        return found

    def describe(self) -> str:
        lines = [f"  {name}: {then:.1%} -> {now:.1%}" for name, (then, now) in self.shares.items()]
        heading = f"On a sample of the cohort, the student gives its teacher's answer {self.agreement:.1%} of the time."
        return "\n".join([f"{heading} Their shares are:", *lines])
