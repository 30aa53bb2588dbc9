"""Folds of subjects, and the share of labels that a fold may use."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from weeklong.errors import InputError
from weeklong.recordings.naming import natural_order
from weeklong.settings import suggest


@dataclass(frozen=True)
class Fold:
    number: int
    train: tuple[str, ...]
    test: tuple[str, ...]


@dataclass(frozen=True)
class Protocol:
    text: str
    folds: int | None = None
    test_subjects: tuple[str, ...] = ()

    @classmethod
    def parse(cls, text: str) -> "Protocol":
        kind, _, argument = (part.strip() for part in text.partition(":"))
        if kind == "loso" and not argument:
            return cls("loso")
        if kind == "kfold" and argument.isdecimal() and int(argument) >= 2:
            return cls(f"kfold:{int(argument)}", folds=int(argument))
        subjects = tuple(dict.fromkeys(filter(None, map(str.strip, argument.split(",")))))
        if kind == "holdout" and subjects:
            return cls(f"holdout:{','.join(subjects)}", test_subjects=subjects)
        raise InputError(f"--protocol {text}: write loso, kfold:K with K of 2 or more, or holdout:ID,ID,...")

    def split(self, people: Sequence[tuple[str, ...]], trains: bool = True) -> list[Fold]:
        """Make folds of people, each of whom is one subject or several. K folds hold every Kth person.

        A model that `trains` needs someone left.
        """
        ordered = sorted((subject for person in people for subject in person), key=natural_order)
        for subject in self.test_subjects:
            if subject not in ordered:
                raise InputError(
                    f"--protocol: '{subject}' is no subject with labelled windows. {suggest(subject, ordered[:50])}"
                )
        count = self.folds or len(people)
        if count > len(people):
            raise InputError(
                f"--protocol {self.text} needs {count} people with labels; there are {len(people)}."
            )
        tested = [people[first::count] for first in range(count)]
        if self.test_subjects:
            tested = [[person for person in people if set(person) & set(self.test_subjects)]]
        tests = [[subject for person in own for subject in person] for own in tested]
        folds = [
            Fold(number, tuple(one for one in ordered if one not in test), tuple(test))
            for number, test in enumerate(tests)
        ]
        if trains and not folds[0].train:
            raise InputError(
                f"--protocol {self.text} leaves no subject to train on: {len(people)} in all "
                f"{'has' if len(people) == 1 else 'have'} labelled windows, and training and testing need their own."
            )
        return folds


@dataclass(frozen=True)
class LabelBudget:
    """So many windows of each class, or a share of each class's windows; by default all."""

    per_class: int | None = None
    percent: float = 100.0

    @classmethod
    def parse(cls, text: str) -> "LabelBudget":
        amount = text.strip()
        if amount == "all":
            return cls()
        if amount.isdecimal() and int(amount) > 0:
            return cls(per_class=int(amount))
        try:
            if amount.endswith("%") and 0 < float(amount[:-1]) <= 100:
                return cls(percent=float(amount[:-1]))
        except ValueError:
            pass
        raise InputError(f"--labels {text}: write a number of windows a class (10), a share (1%), or all.")

    def __str__(self) -> str:
        return (
            str(self.per_class) if self.per_class else "all" if self.percent == 100 else f"{self.percent:g}%"
        )

    def choose(self, labels: NDArray[np.int64], rng: np.random.Generator) -> NDArray[np.intp]:
        """At least one window of each class. With the same generator, a larger budget holds a smaller."""
        chosen = []
        for label in np.unique(labels):
            members = rng.permutation(np.flatnonzero(labels == label))
            chosen.append(members[: self.per_class or max(round(len(members) * self.percent / 100), 1)])
        return np.sort(np.concatenate(chosen))
