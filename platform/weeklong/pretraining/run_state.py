"""What a named pretraining keeps beside its checkpoint, so that the same command resumes it."""

from typing import Any

from weeklong.errors import InputError
from weeklong.recipes.documents import differences
from weeklong.recipes.source_code import Digests, edited
from weeklong.settings import parse
from weeklong.shards.manifest import Stored
from weeklong.shards.people import Fingerprint
from weeklong.storage import Location

FORMAT_VERSION = 2


class RunState(Stored):
    format_version: int = FORMAT_VERSION
    identity: dict[str, Any]
    adapted: list[str] | None = None
    """The keys that were fitted to the job when it started. Release 0.1.0 fitted none, and does not say so."""
    source: dict[str, str] = {}
    """Hashes of the source code that it was started with. Version 1 has none."""
    monitored: list[Fingerprint] = []
    """The people whose scores were shown while it ran, in this start or an earlier one."""
    run_id: str | None = None
    """Set once MLflow has answered."""

    @classmethod
    def read(cls, file: Location) -> "RunState | None":
        if not file.exists():
            return None
        stored = file.read_versioned(FORMAT_VERSION)
        return parse(cls, stored, str(file))

    def write(self, file: Location) -> None:
        file.write_json(self.model_dump(mode="json") | {"format_version": FORMAT_VERSION})

    def changed_source(self, now: Digests) -> list[str]:
        """Return the modules that train differently from when the run was started."""
        return edited(self.source, now)

    def require_same(self, identity: dict[str, Any], name: str) -> None:
        changes = list(differences(self.identity, identity))
        if changes:
            listed = "".join(f"\n  {change}" for change in changes)
            raise InputError(
                f"'{name}' was started with other settings or data:{listed}\nChoose another --name."
            )
