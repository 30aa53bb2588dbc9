"""Which steps of preparation run."""

from collections.abc import Mapping
from typing import Any

from weeklong.settings import Settings, unset
from weeklong.shards.manifest import Manifest

RULES = "rules"
"""Release 0.1.0's way to find the mounting."""


class PrepareSettings(Settings):
    calibrate: bool | None = None
    """Default: device files only. A table may be calibrated already, or be a published data set."""
    align: bool = True
    detect_wear: bool = True
    reorient: bool | None = None
    """Default: device files only, since a table's axes may follow another convention. Always reported."""
    mounting: str | None = unset(None)
    """What finds it: a built-in network, a file from `learn-mounting`, or `rules`. Default: the newest built in."""


def switched(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of preparation among these that differ from their defaults."""
    steps = PrepareSettings.model_fields
    return {key: value for key, value in settings.items() if key in steps and value != steps[key].default}


def preparation_of(manifest: Manifest) -> dict[str, Any]:
    """Release 0.1.0 stored only the settings."""
    return manifest.preparation or switched(manifest.settings) | {"mounting": RULES}


def always_reorients(preparation: Mapping[str, Any]) -> bool:
    """Whether a network puts every back and thigh sensor right, from whatever kind of file."""
    return bool(preparation.get("reorient")) and preparation.get("mounting") != RULES
