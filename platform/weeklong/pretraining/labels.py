"""The labelled signal that a student learns from beside its teacher."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from weeklong.errors import InputError
from weeklong.inference.card import Card
from weeklong.progress import note
from weeklong.recipes.schema import Recipe
from weeklong.recordings.recording import UNLABELLED
from weeklong.remarks import listed
from weeklong.shards.people import Fingerprint, fingerprints
from weeklong.shards.reader import ShardSet
from weeklong.shards.windows import Windows, join_windows, load_windows


@dataclass(frozen=True)
class Labels:
    windows: Windows
    """Only labels that mean some class of the teacher's are left in them."""
    people: list[Fingerprint]
    digest: str
    simulated: bool
    unknown: list[str]
    """The labels that were left out."""
    rate_hz: float

    @classmethod
    def load(cls, datasets: Sequence[ShardSet], recipe: Recipe, teacher: Card) -> "Labels":
        channels = teacher.input.channels
        optional = recipe.classifier.optional(channels)
        parts = [load_windows(data, channels, *recipe.cutting, optional) for data in datasets]
        return cls.of(join_windows(parts), datasets, recipe, teacher)

    @classmethod
    def of(cls, windows: Windows, datasets: Sequence[ShardSet], recipe: Recipe, teacher: Card) -> "Labels":
        """`windows` are those of `datasets` whose labels may be used."""
        classes = teacher.label_names or []
        known = recipe.classifier.label_scheme.allowed(windows.label_names, classes).sum(1) > 0
        unknown = [name for name, is_known in zip(windows.label_names, known, strict=True) if not is_known]
        advice = (
            f"The teacher's classes are {', '.join(classes)}. "
            "Say which of them a label means with --set classifier.labels.merge.CLASS=[LABEL]."
        )
        if not known[windows.labels].any():
            raise InputError(
                f"The teacher knows none of the labels of --labelled: {listed(unknown)}. {advice}"
            )
        if unknown:
            note(f"The labels {listed(unknown)} are not used, since a student learns no new class. {advice}")
        kept = np.where(np.append(known, False)[windows.sample_labels], windows.sample_labels, UNLABELLED)
        windows = replace(windows, sample_labels=kept).take(known[windows.labels])
        content = "".join(data.fingerprint for data in datasets).encode() + windows.first.tobytes()
        return cls(
            windows,
            fingerprints(
                [data.only(shard.subject for shard in data.shards if shard.labels) for data in datasets]
            ),
            hashlib.sha256(content + str(windows.label_names).encode()).hexdigest()[:16],
            any(data.manifest.simulated for data in datasets),
            unknown,
            teacher.input.rate_hz,
        )

    def describe(self) -> str:
        hours = np.count_nonzero(self.windows.own_labels() != UNLABELLED) / self.rate_hz / 3600
        unused = f", without {listed(self.unknown)}" if self.unknown else ""
        return f"{hours:,.1f} hours of {len(np.unique(self.windows.subjects)):,} people{unused}"
