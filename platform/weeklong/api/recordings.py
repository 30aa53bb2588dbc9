"""One person's recording, read and prepared as the commands do it."""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from weeklong.errors import InputError
from weeklong.ingest.discovery import Cohort, discover
from weeklong.ingest.plan import Plan, own_channels
from weeklong.ingest.run import IngestJob
from weeklong.ingest.settings import IngestSettings
from weeklong.recordings.recording import Source, regular_times_ns
from weeklong.settings import parse, suggest
from weeklong.storage import Location


@dataclass(frozen=True)
class Recording:
    """One subject's files, from `read_recording`. Samples are read when they are needed."""

    subject: str
    channels: tuple[str, ...]
    rate_hz: float
    _cohort: Cohort
    _source: Source
    _settings: IngestSettings

    def to_frame(self) -> pd.DataFrame:
        """Return the prepared samples in g, one column a channel, by time; with `label` where there are any."""
        with tempfile.TemporaryDirectory(prefix="weeklong-") as folder:
            job, frames = self._job(Location.of(folder), {}), []
            if (receipt := job.tasks[0].run()).shard is None:
                raise InputError(receipt.reason)
            for row in job.empty.rows(receipt.shard):
                times = regular_times_ns(row.start_ns, 0, row.length, self.rate_hz).view("M8[ns]")
                frames.append(
                    pd.DataFrame(row.samples().T, pd.Index(times, name="time"), list(self.channels))
                )
                if row.labels is not None:
                    frames[-1]["label"] = np.array([*row.label_names, None])[row.labels]
            return pd.concat(frames)

    def _job(self, out: Location, changes: dict[str, Any]) -> IngestJob:
        """Plan the ingest of this one subject, so that its samples are exactly those that the commands use."""
        settings = parse(IngestSettings, self._settings.model_dump() | changes, "The model's preparation")
        plan = Plan.of(settings.channels or self.channels, self.rate_hz, settings)
        return IngestJob(replace(self._cohort, sources=[self._source]), plan, out)


def read_recording(
    path: str | Path,
    subject: str | None = None,
    *,
    rate_hz: float | None = None,
    columns: str | None = None,
    unit: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    rename: Mapping[str, str] | None = None,
    counts: float | tuple[float, float] | None = None,
    clock: str | None = None,
    timezone: str | None = None,
    id_pattern: str | None = None,
) -> Recording:
    """Open a file, or one subject of a folder. The keywords are the reading flags of `weeklong ingest`.

    `rename` gives sensors other names, as in {"sensor": "thigh"}.
    """
    reading = {
        "rate_hz": rate_hz,
        "columns": columns,
        "unit": unit,
        "date_order": date_order,
        "encoding": encoding,
        "renames": rename or {},
        "counts": counts,
        "clock": clock,
        "timezone": timezone,
        "id_pattern": id_pattern,
    }
    settings, cohort = (
        parse(IngestSettings, reading, "read_recording"),
        discover(Location.of(path), id_pattern=id_pattern),
    )
    sources = {source.subject: source for source in cohort.sources}
    if subject is None and len(sources) == 1:
        (subject,) = sources
    if subject not in sources:
        raise InputError(
            f"{path} holds {len(sources)} subjects: give one as `subject`. {suggest(subject, list(sources)[:50])}"
        )
    channels, own_rate_hz = sources[subject].describe(settings)
    return Recording(
        subject,
        own_channels(sources[subject], channels, settings),
        own_rate_hz,
        cohort,
        sources[subject],
        settings,
    )
