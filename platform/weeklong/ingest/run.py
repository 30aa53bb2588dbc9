"""Ingesting a cohort: a task for each subject who is new or changed, and then the manifest."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from weeklong.compute.people import Failure, Pool, map_people, ray_is_at_hand
from weeklong.ingest.discovery import Cohort, discover
from weeklong.ingest.output import (
    PLAN_FILE,
    assemble,
    claim_shards,
    empty_manifest,
    stored_paths,
    stored_plan,
)
from weeklong.ingest.plan import Plan, make_plan
from weeklong.ingest.quality import unread
from weeklong.ingest.settings import IngestSettings
from weeklong.ingest.subject import Receipt, SubjectTask
from weeklong.shards.reader import ShardSet
from weeklong.storage import Location
from weeklong.workspace import Workspace


class Skipped(NamedTuple):
    subject: str
    reason: str


@dataclass(frozen=True)
class IngestResult:
    shards: ShardSet
    skipped: tuple[Skipped, ...] = ()
    processed: int = 0
    """The number of subjects that this run worked on."""
    unchanged: int = 0


@dataclass(frozen=True)
class IngestJob:
    cohort: Cohort
    plan: Plan
    out: Location
    is_cache: bool = False
    """A cache drops the shards of people who have left. In a user's own folder they may be the only copy."""

    @classmethod
    def of(
        cls, cohort: Cohort, settings: IngestSettings, out: Location, is_cache: bool = False
    ) -> "IngestJob":
        """Plan the ingest. It keeps the channels and rate of `out`, whatever new files have, while that spares work."""
        if cohort.rivals:  # a new file does not push out the recording that is stored under its name
            cohort = cohort.preferring(stored_paths(out, (rival.subject for rival in cohort.rivals)))
        if earlier := stored_plan(out):
            job = cls(cohort, Plan.of(earlier.channels, earlier.recorded_rate_hz, settings), out, is_cache)
            if any((receipt := task.stored_receipt()) and receipt.shard for task in job.tasks):
                return job
        return cls(cohort, make_plan(cohort, settings), out, is_cache)

    @property
    def tasks(self) -> list[SubjectTask]:
        return [
            SubjectTask(source, self.cohort.folder, self.out, self.plan) for source in self.cohort.sources
        ]

    @property
    def empty(self) -> ShardSet:
        """The set that it will make, as yet without any shard."""
        return ShardSet(self.out, empty_manifest(self.cohort, self.plan))

    @property
    def passed_over(self) -> list[Skipped]:
        """The files that may hold samples, but belong to no subject."""
        lines = (line for line in unread(self.cohort) if line["status"] == "skipped")
        return [Skipped(line["files"], line["reason"]) for line in lines]

    def begin(self) -> None:
        """Mark the folder as an ingest's. The caller must be its only writer until `finish`."""
        if (earlier := stored_plan(self.out)) is None or earlier.model_dump() != self.plan.model_dump():
            (self.out / PLAN_FILE).write_bytes(self.plan.model_dump_json().encode())

    def finish(self, receipts: Sequence[Receipt]) -> ShardSet:
        """Write the manifest and `quality.csv`, from a receipt for each task."""
        return assemble(self.out, self.cohort, self.plan, self.tasks, receipts, keep_absent=not self.is_cache)

    def run(self, pool: Pool, logs: Path | None = None) -> IngestResult:
        """Bring the shards up to date. With nothing to do, the pool is not used."""
        self.begin()
        tasks = self.tasks
        done = {receipt.subject: receipt for task in tasks if (receipt := task.finished())}
        pending, processed = [task for task in tasks if task.source.subject not in done], 0
        earlier = {task.name: receipt.shard for task in pending if (receipt := task.stored_receipt())}
        results = map_people(SubjectTask.run, pending, pool, "Ingesting", logs) if pending else iter(())
        for number, (result, task) in enumerate(zip(results, pending, strict=True)):
            receipt = done[task.source.subject] = (
                task.failed(result.reason) if isinstance(result, Failure) else result
            )
            kept = earlier.get(task.name)
            processed += not (
                kept and receipt.shard and (kept.file, kept.mean) == (receipt.shard.file, receipt.shard.mean)
            )
            self._count(receipt, len(self.passed_over) if number == 0 else 0)
        receipts = [done[task.source.subject] for task in tasks]
        skipped = [Skipped(receipt.subject, receipt.reason) for receipt in receipts if receipt.shard is None]
        return IngestResult(
            self.finish(receipts), (*skipped, *self.passed_over), processed, len(tasks) - processed
        )

    def run_on_ray(self, workspace: Workspace) -> IngestResult:
        def pool(function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
            from weeklong.compute.ray_pool import RayPool  # Slow to import, and often there is nothing to do.

            reads = {"the recordings": self.cohort.sources[0].files[0]}
            return RayPool(workspace, reads, {"the shards (--out)": self.out})(function, items)

        return self.run(pool, workspace.logs)

    def _count(self, receipt: Receipt, passed_over: int) -> None:
        """Add to the dashboard's figures. Ray is sure to be running only while receipts arrive."""
        if ray_is_at_hand():
            from weeklong.compute.metrics import count_ingest

            hours = receipt.shard.samples / self.plan.rate_hz / 3600 if receipt.shard else 0
            stored = int(receipt.shard is not None)
            count_ingest(self.cohort.name, hours=hours, subjects=stored, skipped=passed_over + 1 - stored)


def ingest(
    source: str | Path | Location, out: str | Path | Location, settings: IngestSettings, workspace: Workspace
) -> IngestResult:
    """Bring the shards in `out` up to date with `source`, on Ray. With nothing to do, Ray is not started."""
    job = IngestJob.of(
        discover(Location.of(source), id_pattern=settings.id_pattern), settings, Location.of(out)
    )
    with claim_shards(job.out, job.cohort):
        return job.run_on_ray(workspace)
