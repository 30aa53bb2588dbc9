import pytest

from weeklong.ingest.batches import MAX_BATCH_BYTES, MIN_BATCHES, batches
from weeklong.ingest.subject import SubjectTask
from weeklong.recordings.person import PersonSource
from weeklong.storage import Location


@pytest.fixture
def task_of(tmp_path):
    def make(size):
        with (tmp_path / f"{size}.csv").open("wb") as file:
            file.truncate(size)
        folder = Location.of(tmp_path)
        return SubjectTask(
            PersonSource(str(size), (folder / f"{size}.csv",), ("sensor",)), folder, folder, None
        )

    return make


def test_few_recordings_have_a_task_each(task_of):
    assert [len(batch) for batch in batches([task_of(1)] * MIN_BATCHES)] == [1] * MIN_BATCHES


def test_many_small_recordings_share_tasks_and_a_large_one_does_not(task_of):
    small, half, large = task_of(1), task_of(MAX_BATCH_BYTES // 2), task_of(MAX_BATCH_BYTES + 1)
    tasks = [small, large, half, half, half, half, *[small] * 4 * MIN_BATCHES]
    assert list(batches(tasks)) == [[small], [large], [half] * 2, [half] * 2, *[[small] * 4] * MIN_BATCHES]
