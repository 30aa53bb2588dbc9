"""Ingest: Ray Data tasks for the subjects that are new or changed."""

import errno
import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from weeklong.compute.chores import one_task_each
from weeklong.compute.small_jobs import ray_is_running
from weeklong.errors import WeeklongError
from weeklong.ingest.batches import batches
from weeklong.ingest.discovery import Cohort, discover
from weeklong.ingest.output import PLAN_FILE, assemble, claim_shards, only_writer, stored_paths, stored_plan
from weeklong.ingest.plan import Plan, make_plan, reason_for
from weeklong.ingest.quality import unread
from weeklong.ingest.settings import IngestSettings
from weeklong.ingest.subject import Receipt, SubjectTask
from weeklong.memory import keep_freed_memory
from weeklong.progress import progress_bar
from weeklong.shards.reader import ShardSet
from weeklong.storage import Location
from weeklong.workspace import Workspace

Runner = Callable[[Sequence[SubjectTask]], Iterable[Receipt]]
DISK_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EROFS)


class Skipped(NamedTuple):
    subject: str
    reason: str


@dataclass(frozen=True)
class IngestResult:
    shards: ShardSet
    skipped: tuple[Skipped, ...] = ()
    processed: int = 0
    """Subjects that this run worked on; the others were already done."""
    unchanged: int = 0


def ingest(
    source: str | Path | Location, out: str | Path | Location, settings: IngestSettings, workspace: Workspace
) -> IngestResult:
    """Bring the shards in `out` up to date with `source`. With nothing to do, Ray is not started."""
    cohort, out = discover(Location.of(source)), Location.of(out)
    plan = plan_for(cohort, settings, out)
    with claim_shards(out, cohort):
        return ingest_cohort(cohort, plan, out, partial(run_on_ray, workspace))


def plan_for(cohort: Cohort, settings: IngestSettings, out: Location) -> Plan:
    """Keep the channels and rate of `out` while they spare work, whatever new files would vote for."""
    if earlier := stored_plan(out):
        plan = Plan.of(earlier.channels, earlier.recorded_rate_hz, settings)
        tasks = (
            SubjectTask(source, cohort.folder, out, plan) for source in [*cohort.sources, *cohort.rivals]
        )
        if plan.key == earlier.key and any(
            (receipt := task.valid_receipt()) and receipt.shard for task in tasks
        ):
            return plan
    return make_plan(cohort, settings)


def ingest_cohort(cohort: Cohort, plan: Plan, out: Location, run: Runner) -> IngestResult:
    with only_writer(out):
        if cohort.rivals:  # a new file does not push out the recording that is stored under its name
            cohort = cohort.preferring(stored_paths(out, (rival.subject for rival in cohort.rivals)))
        tasks = [SubjectTask(source, cohort.folder, out, plan) for source in cohort.sources]
        done = {receipt.subject: receipt for task in tasks if (receipt := task.valid_receipt())}
        pending = [task for task in tasks if task.source.subject not in done]
        if (earlier := stored_plan(out)) is None or earlier.model_dump() != plan.model_dump():
            (out / PLAN_FILE).write_bytes(plan.model_dump_json().encode())
        passed_over = [
            Skipped(line["files"], line["reason"]) for line in unread(cohort) if line["status"] == "skipped"
        ]
        if pending:
            counted = _counted(run(pending), cohort.name, plan.rate_hz, len(passed_over))
            done |= {receipt.subject: receipt for receipt in counted}
        receipts = [done[task.source.subject] for task in tasks]
        shards = assemble(out, cohort, plan, tasks, receipts)
    skipped = [Skipped(receipt.subject, receipt.reason) for receipt in receipts if receipt.shard is None]
    return IngestResult(shards, (*skipped, *passed_over), len(pending), len(tasks) - len(pending))


def _counted(receipts: Iterable[Receipt], name: str, rate_hz: float, passed_over: int) -> Iterator[Receipt]:
    """Count for the dashboard. Ray is sure to be running only while receipts arrive."""
    for number, receipt in enumerate(receipts):
        if ray_is_running():
            from weeklong.compute.metrics import count_ingest

            if number == 0:
                count_ingest(name, skipped=passed_over)
            if receipt.shard:
                count_ingest(name, hours=receipt.shard.samples / rate_hz / 3600, subjects=1)
            else:
                count_ingest(name, skipped=1)
        yield receipt


def attempt(task: SubjectTask) -> Receipt:
    """Whatever a recording raises skips it alone. Only a fault of the disk that is written stops the ingest."""
    keep_freed_memory()
    try:
        return task.run()
    except WeeklongError:  # not the recording's fault: `run` keeps those as its reason
        raise
    except Exception as error:
        if isinstance(error, OSError) and (error.errno in DISK_FAULTS or task.out.path + "/" in str(error)):
            raise WeeklongError(
                f"Cannot ingest subject {task.source.subject}: {error}. Mend that and run again to go on."
            ) from error
        return _failed(task, reason_for(task.source, error))


def _failed(task: SubjectTask, reason: str) -> Receipt:
    """Not stored, so the next run tries again: the cause need not be in the file."""
    return Receipt(subject=task.source.subject, plan_key=task.plan.key, sources=[], reason=reason)


def run_here(tasks: Sequence[SubjectTask]) -> Iterator[Receipt]:
    with progress_bar("Ingesting", len(tasks)) as bar:
        for done, task in enumerate(tasks, 1):
            yield attempt(task)
            bar.update(done)


def run_on_ray(workspace: Workspace, tasks: Sequence[SubjectTask]) -> Iterator[Receipt]:
    """Workers read the files and write the shards themselves: only receipts pass through Ray."""
    from weeklong.compute.session import ray_session, user_errors
    from weeklong.compute.shared_paths import Place, require_shared

    with ray_session(workspace), user_errors(), progress_bar("Ingesting", len(tasks)) as bar:
        recording, out = tasks[0].source.files[0], tasks[0].out
        require_shared(Place("the recordings", recording), Place("the shards (--out)", out, written=True))
        waiting = {task.source.subject: task for task in tasks}

        def work(groups: Sequence[Sequence[SubjectTask]]) -> Iterator[Receipt]:
            for receipt in _receipts(groups):
                waiting.pop(receipt.subject, None)
                bar.update(len(tasks) - len(waiting))
                yield receipt

        groups = list(batches(tasks))
        yield from work(groups)
        # A recording that kills its worker must not cost the others of its batch.
        shared = [task for group in groups if len(group) > 1 for task in group]
        if alone := [[task] for task in shared if task.source.subject in waiting]:
            yield from work(alone)
        for task in waiting.values():
            yield _failed(
                task,
                f"The worker that read {task.source.files[0]} died or failed, perhaps for lack of memory. "
                f"Run again to retry; the logs are in {workspace.logs}.",
            )


def _receipts(groups: Sequence[Sequence[SubjectTask]]) -> Iterator[Receipt]:
    """One Ray task for each group. A group whose worker keeps dying gives none."""
    items = [{"tasks": [pickle.dumps(task) for task in group]} for group in groups]
    for row in one_task_each(_run_tasks, items):
        if row["error"]:
            raise WeeklongError(row["error"])
        yield Receipt.model_validate_json(row["receipt"])


def _run_tasks(row: dict[str, Any]) -> list[dict[str, str]]:
    try:
        return [
            {"receipt": attempt(pickle.loads(task)).model_dump_json(), "error": ""} for task in row["tasks"]
        ]
    except WeeklongError as error:
        # Returned, not raised: Ray would drop it with the errors that it is told to pass over.
        return [{"receipt": "", "error": str(error)}]
