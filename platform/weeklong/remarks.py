"""What was corrected, assumed or doubted about a recording. It travels with the samples to the last table."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from pydantic import BaseModel, ConfigDict

from weeklong.settings import unset

Kind = Literal["doubt", "correction", "note"]
KINDS: tuple[Kind, ...] = ("doubt", "correction", "note")


class Remark(BaseModel):
    """A doubt may make the results wrong. A correction mended a fault. A note is routine."""

    model_config = ConfigDict(frozen=True)
    kind: Kind
    topic: str
    text: str
    start_ns: int | None = unset(None)
    end_ns: int | None = unset(None)
    """The span that it is about, on the clock of the samples that it travels with. By default, all of them."""
    unusable: bool = unset(False)
    """Whether the figures of that span cannot be used, so that a day with much of it is not valid."""

    def shifted(self, shift_ns: int) -> "Remark":
        """Return the remark with its span moved to another clock."""
        if self.start_ns is None or self.end_ns is None:
            return self
        return self.model_copy(
            update={"start_ns": self.start_ns + shift_ns, "end_ns": self.end_ns + shift_ns}
        )


OLD_SHARDS = Remark(
    kind="doubt",
    topic="old shards",
    text="These shards are from release 0.1.0, which kept its doubts in their quality.csv alone.",
)


def sentences(remarks: Iterable[Remark], *kinds: Kind) -> str:
    return " ".join(remark.text for remark in remarks if remark.kind in kinds)


@dataclass
class RemarkCounts:
    """How many subjects have a remark of each kind, and on each topic."""

    subjects: Counter[Kind] = field(default_factory=Counter)
    topics: dict[Kind, Counter[str]] = field(default_factory=lambda: {kind: Counter() for kind in KINDS})

    @classmethod
    def of(cls, each: Iterable[Sequence[Remark] | None]) -> "RemarkCounts":
        counts = cls()
        for remarks in each:
            counts.add(remarks or ())
        return counts

    def add(self, remarks: Sequence[Remark]) -> None:
        self.subjects.update({remark.kind for remark in remarks})
        for kind, topic in dict.fromkeys((remark.kind, remark.topic) for remark in remarks):
            self.topics[kind][topic] += 1

    def in_words(self, kind: Kind) -> str:
        """Say how many subjects have a remark of this kind, and on what. If nobody has, say nothing."""
        count = self.subjects[kind]
        topics = ", ".join(f"{topic} {own:,}" for topic, own in self.topics[kind].most_common())
        return f"{count:,} subject{'s' * (count > 1)} ({topics})" if count else ""

    def lines(self, where: str) -> list[str]:
        """Return the lines for the terminal. Clean recordings give none."""
        heads: dict[Kind, str] = {"correction": "Corrected:", "doubt": "Warning: doubts about"}
        return [
            f"{head} {self.in_words(kind)}; see {where}"
            for kind, head in heads.items()
            if self.subjects[kind]
        ]


def listed(names: Sequence[str], most: int = 20) -> str:
    """Join names for a sentence, and count those past the first `most`."""
    shown = [*names[: most - 1], f"{len(names) - most + 1:,} more"] if len(names) > most else list(names)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
