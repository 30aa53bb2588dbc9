"""The folder that an ingest writes: claiming it, and assembling its manifest from the receipts."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from weeklong.errors import InputError, require_version
from weeklong.ingest.discovery import RECEIPTS, Cohort, is_shard_folder
from weeklong.ingest.plan import Plan, nothing_readable
from weeklong.ingest.quality import QUALITY_NAME, write_quality
from weeklong.ingest.stored import StoredSource
from weeklong.ingest.subject import SHARDS, Receipt, SubjectTask
from weeklong.outputs import Written, claim_folder, sampled
from weeklong.prepare.mounting.network import NEWEST
from weeklong.prepare.settings import preparation_of, switched
from weeklong.shards.cohort_index import index_name, write_cohort_index
from weeklong.shards.manifest import MANIFEST_NAME, Manifest, Shard
from weeklong.shards.reader import ShardSet
from weeklong.shards.row import FORMAT_VERSION
from weeklong.storage import PARTIAL_SUFFIX, Location

PLAN_FILE = f"{RECEIPTS}/plan.json"
NAMES = (MANIFEST_NAME, QUALITY_NAME, "report.html", SHARDS, RECEIPTS)
OWN_FILE = re.compile(
    r"(?:(?P<index>cohort-[0-9a-f]{10}\.arrow)|(?P<task>\w+-[0-9a-f]{10})(-[0-9a-f]{10})?\.(json|arrow|index\.arrow)"
    r"|plan\.json|manifest\.json|quality\.csv)(\.\w+\.partial)?"
)


@contextmanager
def claim_shards(out: Location, cohort: Cohort) -> Iterator[None]:
    """Refuse a folder in which something would be lost."""
    if out.path == cohort.folder.path:
        raise InputError(f"{out} holds the recordings. Give --out a folder of its own.")
    study = cohort.study_files
    with claim_folder(out, "ingest", NAMES, unrecorded_shards, study) as claim:
        try:
            yield
        finally:
            if found := unrecorded_shards(out):  # the workers have hashed the files by now
                known = {subject: digest for subject, digest in found.subjects.items() if digest}
                claim.study = replace(
                    study, subjects=known, digest_of=known.__getitem__, digests=known.values()
                )


def unrecorded_shards(out: Location) -> Written | None:
    """Tell by its receipts what an ingest has written, whether it finished or not."""
    if not (is_shard_folder(out) or (out / PLAN_FILE).exists()):
        return None
    names = [name for name in (out / RECEIPTS).names() if name.endswith(".json") and name != "plan.json"]
    shards = _stored_shards(out, sampled(names))
    return Written(files=dict.fromkeys(NAMES), subjects={shard.subject: shard.digest for shard in shards})


def stored_plan(out: Location) -> Plan | None:
    """Return the plan of the last ingest into `out`, finished or not."""
    try:
        return Plan.model_validate_json((out / PLAN_FILE).read_bytes())
    except (OSError, ValidationError):
        return None


def stored_paths(out: Location, subjects: Iterable[str]) -> set[str]:
    """Return the files that these subjects' shards were made from."""
    shards = manifest.shards if (manifest := _stored_manifest(out)) else []
    wanted = set(subjects)
    return {source.path for shard in shards if shard.subject in wanted for source in shard.sources}


def empty_manifest(cohort: Cohort, plan: Plan) -> Manifest:
    return Manifest(
        dataset=cohort.name,
        simulated=cohort.simulated,
        rate_hz=plan.rate_hz,
        channels=list(plan.channels),
        label_names=[],
        settings=plan.settings.model_dump(mode="json", exclude_none=True),
        preparation=_preparation(cohort, plan),
        shards=[],
    )


def assemble(
    out: Location,
    cohort: Cohort,
    plan: Plan,
    tasks: Sequence[SubjectTask],
    receipts: Sequence[Receipt],
    keep_absent: bool,
) -> ShardSet:
    write_quality(out, cohort, plan.rate_hz, receipts, list(_absent(out, tasks)) if keep_absent else [])
    shards = [receipt.shard for receipt in receipts if receipt.shard]
    if not shards:
        raise nothing_readable(cohort, [receipt.reason for receipt in receipts])
    index, earlier = index_name(shards), _stored_manifest(out)
    if earlier and earlier.cohort_index == index and _index_is_whole(out, earlier):
        places = (shard.index_place for shard in earlier.shards)
        shards = [shard.model_copy(update={"index_place": next(places)}) for shard in shards]
    else:
        shards = write_cohort_index(out, shards)
    labels = sorted({name for shard in shards for name in shard.labels})
    manifest = empty_manifest(cohort, plan).model_copy(
        update={"label_names": labels, "cohort_index": index, "shards": shards}
    )
    (out / MANIFEST_NAME).write_json(manifest.model_dump())
    by_task = {task.name: receipt.shard for task, receipt in zip(tasks, receipts, strict=True)}
    _remove_leftovers(out, index, by_task, keep_absent)
    return ShardSet(out, manifest)


def _stored_manifest(out: Location) -> Manifest | None:
    """Return None if there is none, or if it is damaged. The receipts hold all that it is made from."""
    with suppress(FileNotFoundError, ValidationError):
        manifest = Manifest.model_validate_json((out / MANIFEST_NAME).read_bytes())
        require_version(manifest.format_version, FORMAT_VERSION, str(out / MANIFEST_NAME))
        return manifest
    return None


def _index_is_whole(out: Location, manifest: Manifest) -> bool:
    last = manifest.shards[-1].index_place
    return last is not None and (out / str(manifest.cohort_index)).size() > last.offset + last.size


def _preparation(cohort: Cohort, plan: Plan) -> dict[str, Any]:
    """Shards that are stored again keep what was done to them."""
    source, own = cohort.sources[0], switched(plan.settings.model_dump())
    earlier = preparation_of(source.shards.manifest) if isinstance(source, StoredSource) else {}
    newest = {"mounting": NEWEST}
    if not (isinstance(source, StoredSource) or plan.settings.tables_as_stored):
        own = {"reorient": True} | own
    return earlier | newest | own if plan.settings.reorient else newest | earlier | own


def _absent(out: Location, tasks: Sequence[SubjectTask]) -> Iterator[Shard]:
    """Yield the shards of subjects whose files have left the source."""
    present = {f"{task.name}.json" for task in tasks}
    return _stored_shards(out, [name for name in (out / RECEIPTS).names() if name not in present])


def _stored_shards(out: Location, receipt_names: Iterable[str]) -> Iterator[Shard]:
    for name in receipt_names:
        if name.endswith(".json"):
            with suppress(OSError, ValidationError):
                shard = Receipt.model_validate_json((out / RECEIPTS / name).read_bytes()).shard
                if shard and (out / shard.file).exists():
                    yield shard


def _remove_leftovers(
    out: Location, index: str, shards: Mapping[str, Shard | None], keep_absent: bool
) -> None:
    """Delete what a killed run half wrote, shards that have a successor, and if asked those of absent people."""
    for folder in (out, out / RECEIPTS, out / SHARDS):
        for name in folder.names():
            if own := OWN_FILE.fullmatch(name):
                new = shards.get(own["task"]) if name.endswith(".arrow") else None
                replaced = new and f"{SHARDS}/{name}" not in (new.file, new.index_file)
                absent = own["task"] is not None and own["task"] not in shards and not keep_absent
                if replaced or absent or own["index"] not in (None, index) or name.endswith(PARTIAL_SUFFIX):
                    (folder / name).remove()
