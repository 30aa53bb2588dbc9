"""What `--data` means: shards, raw files, or the simulated cohort."""

import hashlib
import re
import sys
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from filelock import FileLock

from weeklong.datasets.catalogue import downloaded
from weeklong.errors import InputError
from weeklong.ingest.discovery import discover, is_shard_folder, missing
from weeklong.ingest.output import stored_plan
from weeklong.ingest.run import IngestJob, IngestResult
from weeklong.ingest.settings import IngestSettings
from weeklong.outputs import only_writer
from weeklong.prepare.mounting.network import NEWEST
from weeklong.prepare.settings import always_reorients, has_usual_axes, preparation_of
from weeklong.recordings.recording import DIARY_FLAGS
from weeklong.settings import parse_flags
from weeklong.shards.reader import ShardSet
from weeklong.simulator.cohort import SIMULATOR_VERSION, is_complete, simulate_cohort
from weeklong.storage import Location
from weeklong.workspace import Workspace

DEFAULT_SUBJECTS = 8
DEFAULT_HOURS = 0.5
SKIPS_SHOWN = 20
STILL_CHANGEABLE = {"reorient", "mounting", "renames", "channels", "optional_sensors"}
READING_FLAG = re.compile(r"--(rate|columns|unit|date-order|encoding|counts|clock|id-pattern)\b")
READING_HINT = "That is a flag of `weeklong ingest`. Ingest with it first, and give the shards here."


def open_data(
    data: str | None,
    workspace: Workspace,
    rate_hz: float | None = None,
    options: Mapping[str, Any] | None = None,
) -> IngestResult:
    """Return the shards of `data`, as `find_data` describes them. Whatever has to be made is made on Ray."""
    try:
        found = find_data(locate(data, workspace), workspace, rate_hz, options)
        if isinstance(found, ShardSet):
            return IngestResult(found)
        result = ingest_cached(found, workspace)
    except InputError as error:
        if READING_FLAG.search(str(error)):
            raise InputError(f"{error}\n{READING_HINT}") from error
        raise
    report_skipped(result)
    if any(READING_FLAG.search(reason) for _, reason in result.skipped):
        print(READING_HINT, file=sys.stderr)
    return result


def find_data(
    where: Location,
    workspace: Workspace,
    rate_hz: float | None = None,
    options: Mapping[str, Any] | None = None,
    not_recordings: Collection[Location] = (),
) -> ShardSet | IngestJob:
    """Return the shards at `where` if they will do as they are, and else the job that makes them in the workspace.

    `options` are keys of `IngestSettings`. Shards are already prepared, so the options apply to raw files only,
    but for the mounting and the names of sensors: those can still be changed.
    """
    options = options or {}
    if is_shard_folder(where):
        shards = ShardSet.open(where)
        same_rate = rate_hz in (None, shards.manifest.rate_hz)
        is_upright = always_reorients(preparation_of(shards.manifest)) or (
            same_rate and has_usual_axes(shards.manifest)
        )
        if (always_reorients(options) and not is_upright) or options.get("renames"):
            options = {key: options[key] for key in options.keys() & STILL_CHANGEABLE}
        elif same_rate:
            return shards
        else:
            options = {}
    settings = parse_flags(IngestSettings, {**options, "resample_hz": rate_hz})
    return cached_job(where, settings, workspace, not_recordings)


def locate(data: str | None, workspace: Workspace) -> Location:
    """Find a path or URI, or else the name of a downloaded data set. None is the simulated cohort."""
    if data is None:
        return Location.of(default_cohort(workspace))
    where = Location.of(data)
    if where.exists():
        return where
    if folder := downloaded(data, workspace):
        return Location.of(folder)
    raise missing(where)


def require_data(sources: Iterable[str | None], workspace: Workspace) -> None:
    """Refuse a mistyped name before the wait for Ray."""
    for source in filter(None, sources):
        locate(source, workspace)


def ingest_cached(job: IngestJob, workspace: Workspace) -> IngestResult:
    """Run a job from `cached_job`. If another command is making the same shards, wait for it."""
    with only_writer(job.out):
        return job.run_on_ray(workspace)


def cached_job(
    where: Location, settings: IngestSettings, workspace: Workspace, not_recordings: Collection[Location] = ()
) -> IngestJob:
    """Plan an ingest into the workspace's folder for this source and these settings."""
    cohort = discover(where, not_recordings, settings.id_pattern)
    name = _cache_name(workspace, where, cohort.name, settings)
    # A model spells out what is the default for raw files, and so can share the shards that were made without it.
    is_default = (settings.reorient, settings.mounting) == (True, NEWEST) and not is_shard_folder(where)
    if is_default and not any(workspace.shards.glob(f"{name}*")):
        settings = settings.model_copy(update={"reorient": None, "mounting": None})
        name = _cache_name(workspace, where, cohort.name, settings)
    out, own = Location.of(workspace.shards / name), settings.model_copy(update={"resample_hz": None})
    if settings.resample_hz:
        resampled = Location.of(workspace.shards / f"{name}-{settings.resample_hz:g}hz")
        if stored_plan(resampled) or IngestJob.of(cohort, own, out).plan.rate_hz != settings.resample_hz:
            out = resampled
    return IngestJob.of(cohort, settings, out, is_cache=True)


def _cache_name(workspace: Workspace, where: Location, study: str, settings: IngestSettings) -> str:
    """Name the folder by the source and the settings. The plan would not do, since new files could change it."""

    def name(*left_out: str) -> str:
        own = settings.model_copy(update=dict.fromkeys(left_out))
        key = hashlib.sha256(f"{where}\0{own.model_dump_json()}".encode()).hexdigest()[:12]
        return f"{re.sub(r'[^A-Za-z0-9-]', '_', study)[:40]}-{key}"

    earlier = name("resample_hz")  # as releases before 0.3 named it
    return earlier if any(workspace.shards.glob(f"{earlier}*")) else name("resample_hz", *DIARY_FLAGS)


def default_cohort(workspace: Workspace) -> Path:
    """Return the folder of the simulated cohort, which is made at first use."""
    print(f"Using a simulated cohort of {DEFAULT_SUBJECTS} subjects, as no data was given.", file=sys.stderr)
    return simulated_pairs(workspace, "simulated", DEFAULT_SUBJECTS, DEFAULT_HOURS, seed=0)


def simulated_pairs(workspace: Workspace, name: str, subjects: int, hours: float, seed: int) -> Path:
    folder = workspace.datasets / f"simulator-v{SIMULATOR_VERSION}" / name
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / ".lock"):
        if not is_complete(folder):
            simulate_cohort(folder, subjects, hours, seed, file_format="cwa")
    return folder


def report_skipped(result: IngestResult) -> None:
    for subject, reason in result.skipped[:SKIPS_SHOWN]:
        print(f"Skipped {subject}: {reason}", file=sys.stderr)
    if (more := len(result.skipped) - SKIPS_SHOWN) > 0:
        print(f"Skipped {more} more: see {result.shards.location}/quality.csv.", file=sys.stderr)
