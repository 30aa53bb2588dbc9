"""Which steps of preparation run."""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import Field

from weeklong.channels import PLACES, sensors
from weeklong.settings import Settings, unset
from weeklong.shards.manifest import Manifest, Shard

MOUNTING_TOPIC = "mounting"
RULES = "rules"
"""Release 0.1.0's way to find the mounting."""


class PrepareSettings(Settings):
    calibrate: bool | None = None
    """Default: device files only. A table may be calibrated already, or be a published data set."""
    align: bool = True
    detect_wear: bool = True
    reorient: bool | None = None
    """Default: on. What is found is always reported."""
    tables_as_stored: bool = Field(False, exclude=True)
    """Makes that default hold for device files only, as models of releases before 0.3 expect."""
    mounting: str | None = unset(None)
    """What finds it: a built-in network, a file from `learn-mounting`, or `rules`. Default: the newest built in."""


def switched(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys of preparation among these that differ from their defaults."""
    steps = PrepareSettings.model_fields
    return {key: value for key, value in settings.items() if key in steps and value != steps[key].default}


def preparation_of(manifest: Manifest) -> dict[str, Any]:
    """Release 0.1.0 stored only the settings."""
    return manifest.preparation or switched(manifest.settings) | {"mounting": RULES}


def always_reorients(preparation: Mapping[str, Any]) -> bool:
    """Tell whether a network puts every back and thigh sensor right, from whatever kind of file."""
    return bool(preparation.get("reorient")) and preparation.get("mounting") != RULES


def was_turned(shard: Shard) -> bool:
    return any(
        (remark.kind, remark.topic) == ("correction", MOUNTING_TOPIC) for remark in shard.remarks or ()
    )


def was_left_turned(shard: Shard) -> bool:
    """Tell whether a sensor was found to be turned or swapped, and stored so."""
    return any(remark.text.startswith("Mounting not corrected") for remark in shard.remarks or ())


def has_usual_axes(manifest: Manifest) -> bool:
    """Tell whether correcting the mounting would change nobody. Shards of release 0.1.0 do not say."""
    return all(shard.remarks is not None and not was_left_turned(shard) for shard in manifest.shards)


def preparation_for_model(manifest: Manifest, channels: Sequence[str]) -> dict[str, Any]:
    """Return how recordings must be prepared for a model that is trained on these channels of these shards.

    Releases before 0.3 corrected device files and not tables, so for their shards most subjects' axes decide.
    """
    preparation, shards = dict(preparation_of(manifest)), manifest.shards
    if set(sensors(channels)).isdisjoint(PLACES):
        preparation.pop("reorient", None)
    elif "reorient" not in preparation and all(shard.remarks is not None for shard in shards):
        preparation["reorient"] = 2 * sum(map(was_left_turned, shards)) < len(shards)
    return preparation
