"""Sharing Ray tasks among small recordings, for which a task each would cost more than their own work."""

from collections.abc import Iterator, Sequence

from weeklong.ingest.subject import SubjectTask

MIN_BATCHES = 256
"""Enough to keep a cluster busy."""
MAX_BATCH_BYTES = 16 * 2**20


def batches(tasks: Sequence[SubjectTask]) -> Iterator[list[SubjectTask]]:
    """The tasks in order. One whose files are large, or that is one of few, stands alone."""
    most = len(tasks) // MIN_BATCHES
    batch: list[SubjectTask] = []
    total = 0
    for task in tasks:
        size = task.source.size if most > 1 else 0
        if batch and (len(batch) >= most or total + size > MAX_BATCH_BYTES):
            yield batch
            batch, total = [], 0
        batch.append(task)
        total += size
    if batch:
        yield batch
