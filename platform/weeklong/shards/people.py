"""Which subjects are one person, within a data set, across data sets, and among those whom a model has seen."""

import hmac
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
import scipy  # which loads each of its slow parts at first use
from pydantic import Field, model_validator

from weeklong.recordings.naming import natural_order
from weeklong.shards.manifest import Shard, Sketch, Stored
from weeklong.shards.reader import ShardSet
from weeklong.shards.sketches import SketchSearch, take_sketches
from weeklong.storage import in_flight

MOST_SEARCHED_HOURS = 200
"""Unlabelled data of up to this size is read whole, to find labelled recordings that were cut out of it."""

MOST_SKETCHED_LATE = 1000
"""Shards from before release 0.3 have no sketches. In a set of up to so many, they are taken when needed."""

Evidence = Literal["signal", "ID"]


class Fingerprint(Stored):
    """What tells that a recording was seen before. What is stored of it names nobody."""

    digest: str
    sketches: tuple[Sketch, ...] = ()
    keyed_ids: tuple[str, ...] = Field((), exclude_if=lambda ids: not ids)
    """Hashes of `ids` under a workspace's secret. Without that secret, a guess cannot be tested."""
    ids: tuple[str, ...] = Field((), exclude=True)

    @model_validator(mode="before")
    @classmethod
    def _from_names(cls, stored: Any) -> Any:
        """Models of versions 1 and 2 hold the names of the data set and the subject."""
        if isinstance(stored, dict) and "subject" in stored:
            return stored | {"ids": [f"{stored.get('dataset')}/{stored['subject']}"]}
        return stored

    @classmethod
    def of(cls, data: ShardSet, shard: Shard) -> "Fingerprint":
        manifest, sketches = data.manifest, shard.sketches
        if sketches is None and len(data.shards) <= MOST_SKETCHED_LATE:
            sketches = take_sketches(
                data.location / shard.file, data.index(shard), manifest.channels, manifest.rate_hz
            )
        return cls.model_construct(digest=shard.digest, sketches=sketches or (), ids=_ids(data, shard))

    def for_storing(self, secret: bytes | None) -> "Fingerprint":
        """Return a copy whose IDs are hashed with `secret`. Without one, no trace of an ID is kept."""
        keyed = (*self.keyed_ids, *_keyed(self.ids, secret)) if secret else ()
        return self.model_copy(update={"keyed_ids": tuple(dict.fromkeys(keyed))})


def _ids(data: ShardSet, shard: Shard) -> tuple[str, ...]:
    """A file's name tells a person within its own data set only. A subject column is taken to hold beyond it."""
    named = f"{data.manifest.dataset}/{shard.subject}"
    return (named, f"/{shard.stated_id}") if shard.stated_id else (named,)


def _keyed(ids: Iterable[str], secret: bytes) -> list[str]:
    return [hmac.digest(secret, text.encode(errors="backslashreplace"), "sha256").hex()[:16] for text in ids]


def fingerprints(datasets: Sequence[ShardSet]) -> list[Fingerprint]:
    found: list[Fingerprint] = []
    for data in datasets:
        must_read = len(data.shards) <= MOST_SKETCHED_LATE and any(
            one.sketches is None for one in data.shards
        )
        found += (in_flight if must_read else map)(partial(Fingerprint.of, data), data.shards)  # type: ignore[operator]
    return found


class _SignalSearch:
    def __init__(self, known: Sequence[Fingerprint]) -> None:
        self._owners = np.repeat(np.arange(len(known)), [len(one.sketches) for one in known])
        self._search = SketchSearch(sketch for one in known for sketch in one.sketches)

    def found_in(self, data: ShardSet, shard: Shard) -> list[int]:
        """Return the places among the known of those whose signal this shard has."""
        found = self._search.found_in(
            data.location / shard.file, data.manifest.channels, data.manifest.rate_hz
        )
        return list(map(int, np.unique(self._owners[found])))


def recognise(
    seen: Sequence[Fingerprint], data: ShardSet, secret: bytes | None = None
) -> dict[str, Evidence]:
    """Return the subjects of `data` that are among `seen`, and what tells. This reads all of `data`."""
    digests, search = {one.digest for one in seen}, _SignalSearch(seen)
    ids = {text for one in seen for text in (*one.ids, *one.keyed_ids)}
    found: dict[str, Evidence] = {}
    for shard in data.shards:
        own = _ids(data, shard)
        if shard.digest in digests or search.found_in(data, shard):
            found[shard.subject] = "signal"
        elif not ids.isdisjoint([*own, *(_keyed(own, secret) if secret else ())]):
            found[shard.subject] = "ID"
    return found


@dataclass(frozen=True)
class People:
    """Who is who in a labelled data set and the unlabelled ones beside it."""

    numbers: tuple[dict[str, int], ...]
    """For each data set, the labelled one first, the number of the person that each subject is."""

    @classmethod
    def among(cls, labelled: ShardSet, unlabelled: Sequence[ShardSet] = ()) -> "People":
        """Subjects are one person if they share their files, a minute of signal, or an ID."""

        datasets = [labelled, *unlabelled]
        everyone = [(number, shard) for number, data in enumerate(datasets) for shard in data.shards]
        known, same = fingerprints(datasets), scipy.cluster.hierarchy.DisjointSet(range(len(everyone)))
        first_with: dict[str, int] = {}
        for place, one in enumerate(known):
            for mark in (one.digest, *one.ids):
                same.merge(place, first_with.setdefault(mark, place))

        # Only a subject with labels can be tested, so only matches with one of them matter.
        tested = [place for place, (number, shard) in enumerate(everyone) if number == 0 and shard.labels]
        for_anyone, for_tested = _SignalSearch(known), _SignalSearch([known[place] for place in tested])
        for place in tested:
            for other in for_anyone.found_in(labelled, everyone[place][1]):
                same.merge(place, other)
        names, small = (
            {everyone[place][1].subject for place in tested},
            [data.hours <= MOST_SEARCHED_HOURS for data in datasets],
        )
        for place in sorted(set(range(len(everyone))) - set(tested)):
            number, shard = everyone[place]
            if small[number] or shard.subject in names:
                for other in for_tested.found_in(datasets[number], shard):
                    same.merge(place, tested[other])

        numbers: tuple[dict[str, int], ...] = tuple({} for _ in datasets)
        for place, (number, shard) in enumerate(everyone):
            numbers[number][shard.subject] = same[place]
        return cls(numbers)

    def grouped(self, subjects: Iterable[str]) -> list[tuple[str, ...]]:
        """Return these subjects of the labelled data set person by person, in natural order."""
        groups: dict[int, list[str]] = {}
        for subject in sorted(subjects, key=natural_order):
            groups.setdefault(self.numbers[0][subject], []).append(subject)
        return list(map(tuple, groups.values()))

    def same_as(self, subjects: Collection[str], dataset: int = 0) -> set[str]:
        """Return the subjects of one data set that are the same people as these of the labelled one."""
        wanted = {self.numbers[0][subject] for subject in subjects}
        return {subject for subject, number in self.numbers[dataset].items() if number in wanted}

    def without(self, subjects: Collection[str], datasets: Sequence[ShardSet]) -> list[ShardSet]:
        """Return the data sets, the labelled one first, with no trace of the people that these subjects are."""
        return [
            data.only(set(data.subjects) - self.same_as(subjects, number))
            for number, data in enumerate(datasets)
        ]
