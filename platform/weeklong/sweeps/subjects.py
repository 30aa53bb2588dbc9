"""Who is set aside, who scores the trials, and the data that trials get."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from weeklong.errors import InputError
from weeklong.recordings.naming import natural_order
from weeklong.settings import suggest
from weeklong.shards.people import People
from weeklong.shards.reader import ShardSet


@dataclass(frozen=True)
class Split:
    train: tuple[str, ...]
    validation: tuple[str, ...]
    test: tuple[str, ...]

    @classmethod
    def of(
        cls, data: ShardSet, people: People, validation: str | None = None, test: str | None = None
    ) -> "Split":
        """By default every fifth labelled person is set aside, and every fourth of the rest validates."""
        labelled = sorted((shard.subject for shard in data.shards if shard.labels), key=natural_order)
        validating, tested = _named(validation, "--validation", labelled), _named(test, "--test", labelled)
        tested, validating = (_with_their_others(own, people, labelled) for own in (tested, validating))
        if both := [subject for subject in tested if subject in validating]:
            raise InputError(
                f"--test and --validation both name {', '.join(both)}, or someone who is the same person."
            )
        tested = tested or sum(people.grouped(_without(labelled, validating))[::5], ())
        validating = validating or sum(people.grouped(_without(labelled, tested))[::4], ())
        if not _without(labelled, validating + tested):
            raise InputError(
                f"{data.location} has {len(labelled)} subject{'s' * (len(labelled) != 1)} with labels, which "
                "leaves none to train on. A sweep needs its own for testing, validation and training."
            )
        return cls(_without(data.subjects, people.same_as(validating + tested)), validating, tested)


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

    labelled: ShardSet
    validation: tuple[str, ...]
    unlabelled: tuple[ShardSet, ...]
    people: People

    @classmethod
    def of(cls, data: ShardSet, unlabelled: Sequence[ShardSet], people: People, split: Split) -> "TrialData":
        others = tuple(people.without(split.validation + split.test, [data, *unlabelled])[1:])
        for one in others:
            if not one.shards:
                raise InputError(f"--unlabelled {one.location} holds only test and validation subjects.")
        return cls(data.only(split.train + split.validation), split.validation, others, people)

    @property
    def for_pretraining(self) -> Sequence[ShardSet]:
        return self.unlabelled or [self.labelled.only(_without(self.labelled.subjects, self.validation))]
