"""Opens all the data sets of one command at one rate and under the same sensor names."""

from collections.abc import Mapping, Sequence
from typing import Any

from weeklong.channels import renamed, sensors
from weeklong.errors import InputError
from weeklong.ingest.resolve import open_data
from weeklong.ingest.settings import parse_renames
from weeklong.prepare.settings import always_reorients
from weeklong.settings import suggest
from weeklong.shards.reader import ShardSet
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

    def open(self, sources: Sequence[str | None]) -> list[ShardSet]:
        """None stands for the simulated cohort."""
        datasets = []
        for source in sources:
            result = open_data(source, self.workspace, self.rate_hz, self._options)
            self.rate_hz = result.shards.manifest.rate_hz
            self.skips += result.skipped
            datasets.append(result.shards)
        present = {sensor for data in datasets for sensor in sensors(data.manifest.channels)}
        for old in self._renames.keys() - present:
            raise InputError(f"--rename: the data has no sensor '{old}'. {suggest(old, present)}")
        return [self._renamed(data) for data in datasets]

    def _renamed(self, data: ShardSet) -> ShardSet:
        channels = list(renamed(data.manifest.channels, self._renames))
        if len(set(channels)) < len(channels):
            raise InputError(f"--rename gives two sensors of {data.location} the same name.")
        return ShardSet(data.location, data.manifest.model_copy(update={"channels": channels}))
