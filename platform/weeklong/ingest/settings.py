"""The settings of an ingest."""

from collections.abc import Sequence

from pydantic import Field

from weeklong.errors import InputError
from weeklong.prepare.settings import PrepareSettings
from weeklong.recordings.recording import MAX_RATE_HZ, MIN_RATE_HZ, ReadSettings
from weeklong.settings import unset


class IngestSettings(ReadSettings, PrepareSettings):
    resample_hz: float | None = Field(None, ge=MIN_RATE_HZ, le=MAX_RATE_HZ)
    """The rate to store. Default: the recordings' own nominal rate."""
    resolution_mg: float | None = Field(None, gt=0, le=16, exclude_if=lambda step: step is None)
    """The step in which acceleration is stored. Default: the sensor's own, up to 3.9."""
    renames: dict[str, str] = unset({})
    """New names for sensors. They get them before they are prepared."""
    channels: tuple[str, ...] = unset(())
    """Those to store. Default: those of most recordings."""
    optional_sensors: tuple[str, ...] = unset(())
    """These are always stored: as zeros, and not worn, where a recording lacks them."""


def parse_renames(flags: Sequence[str]) -> dict[str, str]:
    renames = {}
    for flag in flags:
        old, _, new = (part.strip() for part in flag.partition("="))
        if not (old and new):
            raise InputError(f"--rename {flag}: write OLD=NEW, such as waist=back.")
        renames[old] = new
    return renames
