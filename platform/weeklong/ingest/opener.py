"""Opens all the data sets of one command at one rate and under the same sensor names."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from weeklong.channels import renamed, sensors
from weeklong.errors import InputError
from weeklong.ingest.discovery import discover, is_shard_folder
from weeklong.ingest.plan import make_plan
from weeklong.ingest.resolve import find_data, locate, open_data
from weeklong.ingest.run import IngestJob
from weeklong.ingest.settings import IngestSettings, parse_renames
from weeklong.prepare.mounting.turns import PLACES
from weeklong.prepare.settings import always_reorients, preparation_of, was_turned
from weeklong.remarks import listed
from weeklong.settings import parse_flags, suggest
from weeklong.shards.reader import ShardSet
from weeklong.storage import Location
from weeklong.workspace import Workspace


class DataOpener:
    def __init__(
        self,
        workspace: Workspace,
        renames: Sequence[str] = (),
        rate_hz: float | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        """Without `rate_hz`, the first data set that is opened sets the rate. `options` are for raw files."""
        self.workspace, self.rate_hz, self._options = workspace, rate_hz, options
        self.skips: list[tuple[str, str]] = []
        self._renames = parse_renames(renames)
        if options and ("channels" in options or always_reorients(options)):  # these go by the new names
            self._options, self._renames = {**options, "renames": self._renames}, {}

    @property
    def skipped(self) -> int:
        return len(self.skips)

    def require(self, source: str | None, channels: Sequence[str], optional: Sequence[str] = ()) -> None:
        """Refuse raw files that lack these channels, before any is ingested."""
        if source is None or not channels or is_shard_folder(where := locate(source, self.workspace)):
            return
        needs = {"channels": tuple(channels), "optional_sensors": tuple(optional)}
        make_plan(
            discover(where, id_pattern=(self._options or {}).get("id_pattern")),
            parse_flags(IngestSettings, {"renames": self._renames, **(self._options or {})} | needs),
        )

    def open(self, sources: Sequence[str | None]) -> list[ShardSet]:
        """Open each source, where None stands for the simulated cohort."""
        datasets: list[ShardSet] = []
        options = self._options
        for source in sources:
            result = open_data(source, self.workspace, self.rate_hz, options)
            self.rate_hz = result.shards.manifest.rate_hz
            if not datasets and preparation_of(result.shards.manifest).get("reorient") is False:
                options = {**(options or {}), "reorient": False}  # the others keep their axes too
            self.skips += result.skipped
            datasets.append(result.shards)
        return self.renamed(datasets)

    def find(self, where: Location, not_recordings: Collection[Location] = ()) -> ShardSet | IngestJob:
        """Like `open`, but leave it to the caller to run the ingest, and to pass its shards through `renamed`."""
        return find_data(where, self.workspace, self.rate_hz, self._options, not_recordings)

    def renamed(self, datasets: Sequence[ShardSet]) -> list[ShardSet]:
        """Apply those of --rename that were not applied when the shards were made."""
        present = {sensor for data in datasets for sensor in sensors(data.manifest.channels)}
        for old in self._renames.keys() - present:
            raise InputError(f"--rename: the data has no sensor '{old}'. {suggest(old, present)}")
        return [self._renamed(data) for data in datasets]

    def _renamed(self, data: ShardSet) -> ShardSet:
        channels = list(renamed(data.manifest.channels, self._renames))
        if len(set(channels)) < len(channels):
            raise InputError(f"--rename gives two sensors of {data.location} the same name.")
        changes: dict[str, Any] = {"channels": channels}
        if any(
            self._renames.get(old) in PLACES for old in set(sensors(data.manifest.channels)) - set(PLACES)
        ):
            # It was not prepared as a back or a thigh, so it has its own axes.
            changes["preparation"] = preparation_of(data.manifest) | {"reorient": False}
        return ShardSet(data.location, data.manifest.model_copy(update=changes))


def require_axes(options: Mapping[str, Any], data: ShardSet) -> None:
    """Refuse shards whose sensors were turned, if these options for raw files say that they must not be."""
    if options.get("reorient") is False and (
        turned := [one.subject for one in data.shards if was_turned(one)]
    ):
        raise InputError(
            f"The sensors of {listed(turned)} were turned when {data.location} was made, but they are to be taken "
            "as they were recorded. Give the raw files, or shards from `weeklong ingest --no-reorient`."
        )
