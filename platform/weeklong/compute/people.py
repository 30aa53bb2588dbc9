"""Doing the same work for each person of a study, in this machine's processes or on Ray.

Whatever goes wrong with one person, even a killed worker, costs nobody else their result.
"""

import os
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Protocol, TypeVar

import psutil

from weeklong.errors import WeeklongError
from weeklong.progress import progress_bar
from weeklong.runtime.memory import keep_freed_memory

MIN_BATCHES = 256
"""Small recordings share a task, as long as so many tasks are left to keep a cluster busy."""
MAX_BATCH_BYTES = 16 * 2**20
WORKER_BYTES = 2**30
"""The memory that is allowed for each of this machine's processes."""


class HasSize(Protocol):
    @property
    def size(self) -> int:
        """The size of the person's files, in bytes."""


Person = TypeVar("Person", bound=HasSize)
Result = TypeVar("Result")
Pool = Callable[[Callable[[Any], Any], Sequence[Any]], Iterator[Any]]
"""Yields a function's result for each item, in order, and None for an item whose worker died."""


@dataclass(frozen=True)
class Failure:
    """Stands in for a result that an unexpected error, or the death of a worker, has prevented."""

    reason: str
    details: str = ""


def map_people(
    work: Callable[[Person], Result],
    people: Sequence[Person],
    pool: Pool,
    title: str,
    logs: Path | None = None,
) -> Iterator[Result | Failure]:
    """Yield `work` of each person, in order. A `WeeklongError`, such as a full disk's, stops everything."""
    run, groups, done = partial(_run_batch, work), list(batches(people)), 0
    with progress_bar(title, len(people)) as bar:
        for batch, results in zip(groups, pool(run, groups), strict=True):
            if results is None and len(batch) > 1:
                results = [alone and alone[0] for alone in pool(run, [[person] for person in batch])]
            for result in results or [None]:
                if isinstance(result, WeeklongError):
                    raise result
                result = Failure("Its worker died, perhaps for lack of memory.") if result is None else result
                yield _logged(result, logs) if isinstance(result, Failure) else result
            done += len(batch)
            bar.update(done)


def batches(people: Sequence[Person]) -> Iterator[list[Person]]:
    """Group the people in order. One whose files are large, or who is one of few, stands alone."""
    most = len(people) // MIN_BATCHES
    batch: list[Person] = []
    total = 0
    for person in people:
        size = person.size if most > 1 else 0
        if batch and (len(batch) >= most or total + size > MAX_BATCH_BYTES):
            yield batch
            batch, total = [], 0
        batch.append(person)
        total += size
    if batch:
        yield batch


def _run_batch(work: Callable[[Any], Any], batch: Sequence[Any]) -> list[Any]:
    """Errors are returned, not raised, so that a pool need not tell them from the death of a worker."""
    keep_freed_memory()
    results = []
    for person in batch:
        try:
            results.append(work(person))
        except WeeklongError as error:
            results.append(error)
        except Exception as error:
            reason = f"It failed unexpectedly ({type(error).__name__}: {str(error)[:300]})."
            results.append(Failure(reason, traceback.format_exc()))
    return results


def _logged(failure: Failure, logs: Path | None) -> Failure:
    reason = f"{failure.reason} Run again to retry."
    if logs and failure.details:
        with (logs / "failures.log").open("a", encoding="utf-8", errors="backslashreplace") as log:
            log.write(failure.details)
        reason += f" The details are in {logs / 'failures.log'}."
    return Failure(reason)


def in_this_process(function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
    return map(function, items)


@dataclass(frozen=True)
class ProcessPool:
    """A `Pool` of this machine's processes."""

    workers: int | None = None
    """By default there is one for each core, as far as the memory allows."""

    def __call__(self, function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
        if (
            len(items) == 1
        ):  # nobody else's results are at stake, and a process takes a second or two to start
            yield function(items[0])
            return
        from joblib import Parallel, cpu_count, delayed  # Slow to import, and `ingest` does not need it.

        workers = self.workers or min(cpu_count(), max(psutil.virtual_memory().available // WORKER_BYTES, 1))

        def run(some: Sequence[Any], at_once: int) -> Iterator[Any]:
            # With one job, joblib would work in this process, which must outlive whatever kills a worker.
            pool = Parallel(
                max(workers, 2), return_as="generator", batch_size=1, pre_dispatch=at_once, max_nbytes=None
            )
            return iter(pool(map(delayed(function), some)))

        done = 0
        while done < len(items):
            try:
                for result in run(items[done:], 2 * workers if workers > 1 else 1):
                    done += 1
                    yield result
            except BrokenProcessPool:
                # Any of the running items may have killed it. The first one runs alone, to find out.
                try:
                    (result,) = run(items[done : done + 1], 1)
                except BrokenProcessPool:
                    result = None
                done += 1
                yield result


def ray_is_at_hand() -> bool:
    """Tell, without importing Ray, whether the user has named a cluster or this process has one running."""
    return bool(os.environ.get("RAY_ADDRESS")) or (
        "ray" in sys.modules and sys.modules["ray"].is_initialized()
    )
