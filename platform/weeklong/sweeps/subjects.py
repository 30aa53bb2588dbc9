"""Who is set aside, who scores the trials, and the data that trials get."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from weeklong.errors import InputError
from weeklong.recordings.naming import natural_order
from weeklong.settings import suggest
from weeklong.shards.people import People
from weeklong.shards.reader import ShardSet

FOLDS = 4


@dataclass(frozen=True)
class Split:
    folds: tuple[tuple[str, ...], ...]
    """The validation people. A trial is scored on one fold, and trains on everyone else who is not set aside."""
    test: tuple[str, ...]

    @classmethod
    def of(
        cls, data: ShardSet, people: People, validation: str | None = None, test: str | None = None
    ) -> "Split":
        """By default every fifth labelled person is set aside, and the rest validate in four folds."""
        labelled = sorted((shard.subject for shard in data.shards if shard.labels), key=natural_order)
        validating, tested = _named(validation, "--validation", labelled), _named(test, "--test", labelled)
        tested, validating = (_with_their_others(own, people, labelled) for own in (tested, validating))
        if both := [subject for subject in tested if subject in validating]:
            raise InputError(
                f"--test and --validation both name {', '.join(both)}, or someone who is the same person."
            )
        tested = tested or sum(people.grouped(_without(labelled, validating))[::5], ())
        persons = people.grouped(validating or _without(labelled, tested))
        folds = tuple(sum(persons[first::FOLDS], ()) for first in range(min(FOLDS, len(persons))))
        if not folds or not _without(labelled, folds[0] + tested):
            raise InputError(
                f"{data.location} has {len(labelled)} subject{'s' * (len(labelled) != 1)} with labels, which "
                "leaves none to train on. A sweep needs its own for testing, validation and training."
            )
        return cls(folds, tested)

    @property
    def validation(self) -> list[str]:
        return sorted(sum(self.folds, ()), key=natural_order)


def _with_their_others(subjects: Sequence[str], people: People, labelled: Sequence[str]) -> tuple[str, ...]:
    same = people.same_as(subjects)
    return tuple(subject for subject in labelled if subject in same)


def _without(subjects: Sequence[str], others: Collection[str]) -> tuple[str, ...]:
    return tuple(subject for subject in subjects if subject not in others)


def _named(text: str | None, flag: str, labelled: Sequence[str]) -> tuple[str, ...]:
    subjects = set(filter(None, map(str.strip, (text or "").split(","))))
    for subject in subjects.difference(labelled):
        raise InputError(f"{flag}: '{subject}' is no subject with labels. {suggest(subject, labelled[:50])}")
    return tuple(sorted(subjects, key=natural_order))


@dataclass(frozen=True)
class TrialData:
    """All that a trial can read. It has no trace of a test subject."""

    data: ShardSet
    unlabelled: tuple[ShardSet, ...]
    labelled: tuple[ShardSet, ...]
    monitored: ShardSet | None
    people: People

    @classmethod
    def of(
        cls, datasets: Sequence[ShardSet], unlabelled: int, monitored: bool, people: People, split: Split
    ) -> "TrialData":
        """`datasets` are --data, so many of --unlabelled, all of --labelled, and --monitor if it is `monitored`."""
        data, *others = people.without(split.test, datasets)
        for own in people.without(split.test + split.folds[0], datasets)[1 : 1 + unlabelled]:
            if not own.shards:
                raise InputError(f"--unlabelled {own.location} holds only test and validation subjects.")
        monitor = None
        if monitored:  # Of --data, only those who score the first repeat may score its rungs.
            others.pop()
            monitor = people.without(_without(datasets[0].subjects, split.folds[0]), datasets)[-1]
        labelled = tuple(others[unlabelled:])
        return cls(data, tuple(others[:unlabelled]), labelled, monitor, people)
