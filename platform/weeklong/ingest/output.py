"""The folder that an ingest writes: claiming it, and assembling its manifest from the receipts."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock
from pydantic import ValidationError

from weeklong.errors import InputError
from weeklong.ingest.discovery import RECEIPTS, Cohort, is_shard_folder
from weeklong.ingest.plan import Plan, nothing_readable
from weeklong.ingest.quality import QUALITY_NAME, write_quality
from weeklong.ingest.stored import StoredSource
from weeklong.ingest.subject import SHARDS, Receipt, SubjectTask
from weeklong.prepare.mounting.network import NEWEST
from weeklong.prepare.settings import preparation_of, switched
from weeklong.shards.cohort_index import index_name, write_cohort_index
from weeklong.shards.manifest import MANIFEST_NAME, Manifest, Shard
from weeklong.shards.reader import ShardSet
from weeklong.storage import PARTIAL_SUFFIX, Location

PLAN_FILE = f"{RECEIPTS}/plan.json"
OWN_FILE = re.compile(
    r"(?:(?P<index>cohort-[0-9a-f]{10}\.arrow)|(?P<task>\w+-[0-9a-f]{10})(-[0-9a-f]{10})?\.(json|arrow|index\.arrow)"
    r"|plan\.json|manifest\.json|quality\.csv)(\.\w+\.partial)?"
)


@contextmanager
def claim(out: Location, cohort: Cohort) -> Iterator[None]:
    """Refuse a folder in which something would be lost. A second ingest into a local folder waits."""
    if out.path == cohort.folder.path:
        raise InputError(f"{out} holds the recordings. Give --out a folder of its own.")
    if out.filesystem.get_file_info(out.path).is_file:
        raise InputError(f"{out} is a file. Give --out a folder.")
    if is_shard_folder(out):
        _refuse_other_dataset(ShardSet.open(out), cohort)
    elif not (out / RECEIPTS).exists() and (
        taken := {MANIFEST_NAME, QUALITY_NAME, "report.html"} & set(out.names())
    ):
        raise InputError(f"{out} has a {min(taken)} that is not from weeklong. Give another --out.")
    if out.is_local:
        for name in (SHARDS, RECEIPTS):
            Path(out.path, name).mkdir(parents=True, exist_ok=True)
    with FileLock(Path(out.path, ".lock")) if out.is_local else nullcontext():
        yield


def _refuse_other_dataset(stored: ShardSet, cohort: Cohort) -> None:
    """A source folder that was renamed or moved still has the same files."""
    names = {source.path.rpartition("/")[2] for shard in stored.shards for source in shard.sources}
    own = {file.path.rpartition("/")[2] for source in cohort.sources for file in source.files}
    if stored.manifest.dataset != cohort.name and not names <= own:
        raise InputError(
            f"{stored.location} holds the shards of '{stored.manifest.dataset}', which '{cohort.name}' would "
            "replace. Give another --out, or delete that folder."
        )


def stored_plan(out: Location) -> Plan | None:
    """The plan of the last ingest into `out`, finished or not."""
    try:
        return Plan.model_validate_json((out / PLAN_FILE).read_bytes())
    except (OSError, ValidationError):
        return None


def stored_paths(out: Location, subjects: Iterable[str]) -> set[str]:
    """The files that these subjects' shards were made from."""
    shards = ShardSet.open(out).shards if is_shard_folder(out) else []
    wanted = set(subjects)
    return {source.path for shard in shards if shard.subject in wanted for source in shard.sources}


def assemble(
    out: Location, cohort: Cohort, plan: Plan, tasks: Sequence[SubjectTask], receipts: Sequence[Receipt]
) -> ShardSet:
    write_quality(out, cohort, plan.rate_hz, receipts, list(_absent(out, tasks)))
    shards = [receipt.shard for receipt in receipts if receipt.shard]
    if not shards:
        raise nothing_readable(cohort, [receipt.reason for receipt in receipts])
    earlier = ShardSet.open(out).manifest if is_shard_folder(out) else None
    index = index_name(shards)
    if earlier and earlier.cohort_index == index and (out / index).exists():
        places = (shard.index_place for shard in earlier.shards)
        shards = [shard.model_copy(update={"index_place": next(places)}) for shard in shards]
    else:
        shards = write_cohort_index(out, shards)
    manifest = Manifest(
        dataset=cohort.name,
        simulated=cohort.simulated,
        rate_hz=plan.rate_hz,
        channels=list(plan.channels),
        label_names=sorted({name for shard in shards for name in shard.labels}),
        settings=plan.settings.model_dump(mode="json", exclude_none=True),
        preparation=_preparation(cohort, plan),
        cohort_index=index,
        shards=shards,
    )
    (out / MANIFEST_NAME).write_json(manifest.model_dump())
    _sweep(out, index, {task.name: receipt.shard for task, receipt in zip(tasks, receipts, strict=True)})
    return ShardSet(out, manifest)


def _preparation(cohort: Cohort, plan: Plan) -> dict[str, Any]:
    """Shards that are stored again keep what was done to them."""
    source, own = cohort.sources[0], switched(plan.settings.model_dump())
    earlier = preparation_of(source.shards.manifest) if isinstance(source, StoredSource) else {}
    newest = {"mounting": NEWEST}
    return earlier | newest | own if plan.settings.reorient else newest | earlier | own


def _absent(out: Location, tasks: Sequence[SubjectTask]) -> Iterator[Shard]:
    """The shards of subjects whose files have left the source."""
    present = {f"{task.name}.json" for task in tasks}
    for name in (out / RECEIPTS).names():
        if name.endswith(".json") and name not in present:
            with suppress(OSError, ValidationError):
                shard = Receipt.model_validate_json((out / RECEIPTS / name).read_bytes()).shard
                if shard and (out / shard.file).exists():
                    yield shard


def _sweep(out: Location, index: str, shards: Mapping[str, Shard | None]) -> None:
    """Delete what a killed run half wrote, and shards that have a successor. Others may be the only copy."""
    for folder in (out, out / RECEIPTS, out / SHARDS):
        for name in folder.names():
            if own := OWN_FILE.fullmatch(name):
                new = shards.get(own["task"]) if name.endswith(".arrow") else None
                replaced = new and f"{SHARDS}/{name}" not in (new.file, new.index_file)
                if replaced or own["index"] not in (None, index) or name.endswith(PARTIAL_SUFFIX):
                    (folder / name).remove()
