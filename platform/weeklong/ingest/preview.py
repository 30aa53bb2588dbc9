"""What an ingest would make of a folder, from names and the start of each recording."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from weeklong.errors import InputError
from weeklong.ingest.discovery import Cohort
from weeklong.ingest.plan import make_plan, reason_for, require_channels
from weeklong.ingest.settings import IngestSettings
from weeklong.recordings.recording import Source


@dataclass(frozen=True)
class Preview:
    source: Source
    files: dict[str, list[str]]
    """By what each is taken for."""
    channels: tuple[str, ...] = ()
    rate_hz: float = 0
    error: str = ""
    """Why it cannot be read."""
    lack: str = ""
    """Why it would be skipped though it can be read."""


def previews(cohort: Cohort, settings: IngestSettings) -> Iterator[Preview]:
    wanted: tuple[str, ...] = ()
    with suppress(InputError):
        wanted = make_plan(cohort, settings).channels if len(cohort.sources) > 1 else ()
    for source in cohort.sources:
        files: dict[str, list[str]] = {}
        for role, file in zip(source.roles, source.files, strict=True):
            files.setdefault(role, []).append(cohort.relative(file))
        try:
            channels, rate_hz = source.describe(settings)
        except (InputError, OSError) as error:
            yield Preview(source, files, error=reason_for(source, error))
            continue
        try:
            require_channels(source, channels, wanted, settings)
            yield Preview(source, files, channels, rate_hz)
        except InputError as error:
            yield Preview(source, files, channels, rate_hz, lack=str(error))
