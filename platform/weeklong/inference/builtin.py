"""The classifiers that ship in the package. A released one never changes, and is never removed."""

from pathlib import Path

from weeklong.errors import InputError
from weeklong.settings import suggest
from weeklong.uris import without_secrets

PREFIX = "builtin:"
"""No registered model's name has a colon."""
NEWEST = f"{PREFIX}activity-2"
ALIAS = "builtin"
"""Stands for the newest."""
VALIDATION = {
    f"{PREFIX}activity-1": {
        "harth": (96.2, 89.3),
        "har70": (91.3, 77.5),
        "sens": 81.9,
        "tuning": "the people of two of the folds",
    },
    f"{PREFIX}activity-2": {
        "harth": (96.1, 89.4),
        "har70": (91.5, 79.3),
        "sens": 81.6,
        "tuning": "the people of three of the folds, and it was chosen from two candidates on all five",
    },
}
"""From the card, for a paper's methods: macro F1 with back and thigh, and with the thigh alone."""
FOLDER = Path(__file__).parent / "weights"


def builtin_folder(uri: str) -> Path | None:
    """Return a built-in model's folder, or None if `uri` is of another kind."""
    uri = NEWEST if uri == ALIAS else uri
    if not uri.startswith(PREFIX):
        return None
    known = {PREFIX + card.parent.name: card.parent for card in FOLDER.glob("*/bundle.json")}
    if uri not in known:
        raise InputError(
            f"This weeklong has no model {without_secrets(uri)[:100]}; a later release may. {suggest(uri, known)}"
        )
    return known[uri]


def is_builtin(uri: str | None) -> bool:
    return uri is not None and uri.startswith(PREFIX)
