"""A model's card: what someone who chooses among models must know of it. It names no participant."""

from collections.abc import Collection
from dataclasses import dataclass, field

from weeklong.inference.card import Card
from weeklong.tracking.code_version import code_version
from weeklong.tracking.invocation import current_invocation, shown_place, shown_protocol

CARD_FILE = "CARD.md"


@dataclass(frozen=True)
class History:
    """How a model was made."""

    data: Collection[str] = ()
    """The names of the data sets."""
    subjects: Collection[str] = ()
    """Their IDs, which are kept out of the card."""
    parent: str | None = None
    labels: str = "none"
    protocol: str | None = None
    scores: dict[str, float] = field(default_factory=dict)
    interval: tuple[float, float] | None = None
    """Of macro F1."""
    caveats: Collection[str] = ()

    def tags(self) -> dict[str, str]:
        """The same facts as on the card, for sorting and searching in the registry."""
        invocation, version = current_invocation(), code_version()
        tags = {
            "macro_f1": f"{100 * self.scores['macro_f1']:.1f}" if self.scores else None,
            "protocol": self.protocol and shown_protocol(self.protocol),
            "data": ", ".join(shown_place(name, self.subjects) for name in self.data),
            "label_budget": self.labels,
            "parent": self.parent and shown_place(self.parent, self.subjects),
            "release": version["weeklong.version"].partition("+")[0],
            "commit": version["weeklong.version"].partition("+g")[2],
            "command": invocation and invocation.shareable(self.subjects),
        }
        return {key: value for key, value in tags.items() if value}


def card_text(card: Card, history: History | None) -> str:
    """Return the card as Markdown. Without a `history`, it has what the bundle itself tells."""
    people = f"{len(card.seen)} {'person' if len(card.seen) == 1 else 'people'}"
    people += ", simulated ones among them" if card.simulated else ""
    facts = {
        "Recipe": _code(card.recipe.name),
        "Input": f"{_code(', '.join(card.input.channels))} at {card.input.rate_hz:g} Hz",
        "Classes": _code(", ".join(card.label_names or ())),
        "Trained on": people if card.seen else "",
    }
    lead = f"An activity {card.kind}. How it was made and scored was not stored with it."
    if history:
        tags = history.tags()
        lead = f"An activity {card.kind} that has not been scored."
        if history.scores:
            between = (
                " (95% interval {:.1f} to {:.1f})".format(*(100 * edge for edge in history.interval))
                if history.interval
                else ""
            )
            lead = (
                f"An activity {card.kind}. Its recipe has a macro F1 of {tags['macro_f1']}{between} under "
                f"{_code(tags['protocol'])}. These weights were then fitted on all the people."
            )
        shown = {
            "data": "Data",
            "label_budget": "Labels",
            "parent": "Parent",
            "release": "Release",
            "commit": "Commit",
            "command": "Command",
        }
        facts |= {title: _code(tags.get(key, "")) for key, title in shown.items()}
    lines = [f"- {title}: {fact}" for title, fact in facts.items() if fact]
    return "\n\n".join([lead, "\n".join(lines), *(history.caveats if history else ())]) + "\n"


def _code(text: str) -> str:
    """Set users' text as code, so that it is not taken for Markdown or HTML."""
    return text and f"`{' '.join(text.replace('`', ' ').split())}`"
