"""What `--data` means: shards, raw files, or the simulated cohort."""

import hashlib
import re
import sys
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from filelock import FileLock

from weeklong.datasets.catalogue import downloaded
from weeklong.errors import InputError
from weeklong.ingest.discovery import discover, is_shard_folder, missing
from weeklong.ingest.output import stored_plan
from weeklong.ingest.run import IngestResult, Runner, ingest_cohort, plan_for, run_here, run_on_ray
from weeklong.ingest.settings import IngestSettings
from weeklong.prepare.mounting.network import NEWEST
from weeklong.prepare.settings import always_reorients, has_usual_axes, preparation_of
from weeklong.settings import parse_flags
from weeklong.shards.reader import ShardSet
from weeklong.simulator.cohort import SIMULATOR_VERSION, is_complete, simulate_cohort
from weeklong.storage import Location
from weeklong.workspace import Workspace

DEFAULT_SUBJECTS = 8
DEFAULT_HOURS = 0.5
SKIPS_SHOWN = 20
READING_FLAG = re.compile(r"--(rate|columns|unit|date-order|encoding|counts|clock)\b")
READING_HINT = "That is a flag of `weeklong ingest`. Ingest with it first, and give the shards here."


def open_data(
    data: str | None,
    workspace: Workspace,
    rate_hz: float | None = None,
    options: Mapping[str, Any] | None = None,
    here: bool = False,
) -> IngestResult:
    """Shards of `data`, at `rate_hz` if given. Whatever has to be made is cached in the workspace.

    `options` are keys of `IngestSettings`. Shards are already prepared, so they apply to raw files only,
    but for the mounting and the names of sensors: those can still be changed.
    """
    where = locate(data, workspace)
    # Only `predict` and `embed` have flags such as --unit, and they always pass those on, given or not.
    lacks_reading_flags = "unit" not in (options or {})
    if is_shard_folder(where):
        shards = ShardSet.open(where)
        asked = options or {}
        same_rate = rate_hz in (None, shards.manifest.rate_hz)
        done = always_reorients(preparation_of(shards.manifest)) or (
            same_rate and has_usual_axes(shards.manifest)
        )
        options = None
        if (always_reorients(asked) and not done) or asked.get("renames"):
            options = {
                key: asked[key]
                for key in asked.keys() & {"reorient", "mounting", "renames", "channels", "optional_sensors"}
            }
        elif same_rate:
            return IngestResult(shards)
    settings = parse_flags(IngestSettings, {**(options or {}), "resample_hz": rate_hz})
    try:
        result = ingest_cached(where, settings, workspace, here)
    except InputError as error:
        if lacks_reading_flags and READING_FLAG.search(str(error)):
            raise InputError(f"{error}\n{READING_HINT}") from error
        raise
    report_skipped(result)
    if lacks_reading_flags and any(READING_FLAG.search(reason) for _, reason in result.skipped):
        print(READING_HINT, file=sys.stderr)
    return result


def locate(data: str | None, workspace: Workspace) -> Location:
    """A path or URI; failing that, the name of a downloaded data set. None is the simulated cohort."""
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


def ingest_cached(
    where: Location, settings: IngestSettings, workspace: Workspace, here: bool = False
) -> IngestResult:
    """Ingest into the workspace's folder for this source and these settings; `here` without Ray."""
    cohort = discover(where)
    name = _cache_name(where, cohort.name, settings)
    # A model spells out what is the default for raw files, and so can share the shards that were made without it.
    is_default = (settings.reorient, settings.mounting) == (True, NEWEST) and not is_shard_folder(where)
    if is_default and not any(workspace.shards.glob(f"{name}*")):
        settings = settings.model_copy(update={"reorient": None, "mounting": None})
        name = _cache_name(where, cohort.name, settings)
    out, own = Location.of(workspace.shards / name), settings.model_copy(update={"resample_hz": None})
    if settings.resample_hz:
        resampled = Location.of(workspace.shards / f"{name}-{settings.resample_hz:g}hz")
        if stored_plan(resampled) or plan_for(cohort, own, out).rate_hz != settings.resample_hz:
            out = resampled
    run: Runner = run_here if here else partial(run_on_ray, workspace)
    return ingest_cohort(cohort, plan_for(cohort, settings, out), out, run)


def _cache_name(where: Location, study: str, settings: IngestSettings) -> str:
    """Not named after the plan, which new files could shift."""
    own = settings.model_copy(update={"resample_hz": None})
    key = hashlib.sha256(f"{where}\0{own.model_dump_json()}".encode()).hexdigest()[:12]
    return f"{re.sub(r'[^A-Za-z0-9-]', '_', study)[:40]}-{key}"


def default_cohort(workspace: Workspace) -> Path:
    """The folder of the simulated cohort, which is made at first use."""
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
