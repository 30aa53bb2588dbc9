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
from weeklong.outputs import StudyFiles, Written, claim_folder, sampled
from weeklong.prepare.mounting.network import NEWEST
from weeklong.prepare.settings import preparation_of, switched
from weeklong.shards.cohort_index import index_name, write_cohort_index
from weeklong.shards.manifest import MANIFEST_NAME, Manifest, Shard, joint_digest
from weeklong.shards.reader import ShardSet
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
    sources = {source.subject: source for source in cohort.sources}

    def digest_of(subject: str) -> str:
        if isinstance(source := sources[subject], StoredSource):
            return source.shards.shards[0].digest
        return joint_digest(file.digest() for file in source.files)

    study = StudyFiles(f"{cohort.name} in {cohort.folder}", sources, digest_of)
    with claim_folder(out, "ingest", NAMES, unrecorded_shards, study) as claim:
        try:
            yield
        finally:
            if found := unrecorded_shards(out):  # the workers have hashed the files by now
                known = {subject: digest for subject, digest in found.subjects.items() if digest}
                claim.study = StudyFiles(study.source, known, known.__getitem__, known.values())


def unrecorded_shards(out: Location) -> Written | None:
    """Tell by its receipts what an ingest has written, whether it finished or not."""
    if not (is_shard_folder(out) or (out / PLAN_FILE).exists()):
        return None
    names = [name for name in (out / RECEIPTS).names() if name.endswith(".json") and name != "plan.json"]
    shards = _stored_shards(out, sampled(names))
    return Written(files=dict.fromkeys(NAMES), subjects={shard.subject: shard.digest for shard in shards})


@contextmanager
def only_writer(out: Location) -> Iterator[None]:
    """A second ingest into a local folder waits."""
    if out.is_local:
        for name in (SHARDS, RECEIPTS):
            Path(out.path, name).mkdir(parents=True, exist_ok=True)
    with FileLock(Path(out.path, ".lock")) if out.is_local else nullcontext():
        yield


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
    if not (isinstance(source, StoredSource) or plan.settings.tables_as_stored):
        own = {"reorient": True} | own
    return earlier | newest | own if plan.settings.reorient else newest | earlier | own


def _absent(out: Location, tasks: Sequence[SubjectTask]) -> Iterator[Shard]:
    """The shards of subjects whose files have left the source."""
    present = {f"{task.name}.json" for task in tasks}
    return _stored_shards(out, [name for name in (out / RECEIPTS).names() if name not in present])


def _stored_shards(out: Location, receipt_names: Iterable[str]) -> Iterator[Shard]:
    for name in receipt_names:
        if name.endswith(".json"):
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
