"""What the user asks of `predict` or `embed`, by the names of the flags. Stored, it repeats the run."""

from pathlib import Path
from typing import Any, Literal

import yaml
from pydantic import Field

from weeklong.errors import InputError, require_version
from weeklong.measures.rules import Rules
from weeklong.prediction.timeline import Options
from weeklong.settings import Settings, parse, parse_flags
from weeklong.storage import Location
from weeklong.uris import without_secrets
from weeklong.version import VERSION

FORMAT_VERSION = 1
NAME = "settings.yaml"
MAX_BYTES = 2**16
FILES = ("diary", "edits", "participants", "reference_nights")
READING = ("columns", "unit", "date_order", "encoding", "counts", "clock", "timezone", "id_pattern")


class Request(Settings):
    source: str | None = None
    """Recordings or shards. None is the simulated cohort."""
    model: str | None = None
    out: str | None = None
    embed: bool = Field(False, exclude=True)
    timezone: str | None = None
    smooth: bool | None = None
    reorient: bool | None = None
    calibrate: bool | None = None

    diary: str | None = None
    edits: str | None = None
    participants: str | None = None
    group_by: str | None = None
    reference_nights: str | None = None
    epoch: int | None = Field(None, ge=1, le=86_400)
    export: list[Literal["stata", "spss", "actipass"]] = []

    # Those of `Rules`. None is the preset's default.
    preset: str | None = None
    days: str | None = None
    valid_hours: float | None = None
    valid_days: int | None = None
    valid_weekend_days: int | None = None
    drop_first_day: bool | None = None
    drop_last_day: bool | None = None
    weighted: bool | None = None
    moderate_spm: float | None = None
    vigorous_spm: float | None = None
    bout_share: float | None = None

    rename: list[str] = []
    rate: float | None = None
    columns: str | None = None
    unit: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    counts: str | None = None
    clock: str | None = None
    id_pattern: str | None = None

    @classmethod
    def of(cls, flags: dict[str, Any], settings: str | Path | None = None) -> "Request":
        """The flags that are given come before those of a settings file."""
        given = {
            key: str(value) if isinstance(value, Path) else value
            for key, value in flags.items()
            if value is not None
        }
        return parse_flags(cls, (_stored(Location.of(settings)) if settings else {}) | given)

    @property
    def rules(self) -> Rules:
        return parse_flags(Rules, self.model_dump(include=set(Rules.model_fields), exclude_none=True))

    @property
    def options(self) -> Options:
        return Options(self.embed, False if self.embed else self.smooth, self.timezone)

    @property
    def reading(self) -> dict[str, Any]:
        """The reading flags, by their keys in `ReadSettings`."""
        return {"rate_hz": self.rate} | {key: getattr(self, key) for key in READING}

    @property
    def files(self) -> dict[str, Location]:
        """The tables that are given beside the recordings."""
        return {key: Location.of(path) for key in FILES if (path := getattr(self, key))}

    def as_settings(self, model_uri: str, out: Location, smooth: bool | None) -> str:
        """Return the text of `settings.yaml`, with whole paths, the very model, and every default spelt out."""
        paths = {key: str(file) for key, file in self.files.items()} | {"out": str(out)}
        if self.source and Location.of(self.source).exists():
            paths["source"] = str(Location.of(self.source))
        stored = self.model_dump() | self.rules.model_dump() | paths | {"model": model_uri, "smooth": smooth}
        stored = {"format_version": FORMAT_VERSION} | {
            key: value for key, value in stored.items() if value not in (None, [])
        }
        head = f"# Written by weeklong {VERSION}. `weeklong predict --settings {NAME}` repeats the run.\n"
        return without_secrets(head + yaml.safe_dump(stored, sort_keys=False, allow_unicode=True))


def _stored(file: Location) -> dict[str, Any]:
    if not file.is_file() or file.size() > MAX_BYTES:
        raise InputError(
            f"{file} does not exist, or is over {MAX_BYTES >> 10} kB. Give the {NAME} that `predict` wrote."
        )
    try:
        stored = yaml.safe_load(file.read_bytes())
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{file} is not YAML: {' '.join(str(error).split())}") from None
    if not isinstance(stored, dict):
        raise InputError(f"{file} must have a line for each flag, as in `valid_days: 4`.")
    require_version(stored.pop("format_version", FORMAT_VERSION), FORMAT_VERSION, str(file))
    return parse(Request, stored, str(file)).model_dump(exclude_unset=True)
