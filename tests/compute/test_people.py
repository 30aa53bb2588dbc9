import os
from types import SimpleNamespace

import pytest

from weeklong.compute import people
from weeklong.compute.people import MAX_BATCH_BYTES, MIN_BATCHES, ProcessPool, batches, map_people
from weeklong.compute.ray_pool import RayPool
from weeklong.errors import WeeklongError


def somebody(size):
    return SimpleNamespace(size=size)


def test_few_people_have_a_task_each():
    assert [len(batch) for batch in batches([somebody(1)] * MIN_BATCHES)] == [1] * MIN_BATCHES


def test_many_small_recordings_share_tasks_and_a_large_one_does_not():
    small, half, large = map(somebody, (1, MAX_BATCH_BYTES // 2, MAX_BATCH_BYTES + 1))
    everyone = [small, large, half, half, half, half, *[small] * 4 * MIN_BATCHES]
    assert list(batches(everyone)) == [[small], [large], [half] * 2, [half] * 2, *[[small] * 4] * MIN_BATCHES]


def check_that_only_the_guilty_fail(pool, logs):
    def work(person):
        if person.size == 2:
            os._exit(1)
        return 60 // (person.size - 5)

    results = list(map_people(work, list(map(somebody, range(7))), pool, "Working", logs))
    assert [results[at] for at in (0, 1, 3, 4, 6)] == [-12, -15, -30, -60, 60]
    assert "worker died" in results[2].reason and "ZeroDivisionError" in results[5].reason
    assert "Traceback" in (logs / "failures.log").read_text()


@pytest.mark.parametrize("min_batches", [MIN_BATCHES, 2], ids=["alone", "in a batch"])
def test_a_killed_process_costs_nobody_else_their_result(min_batches, monkeypatch, tmp_path):
    monkeypatch.setattr(people, "MIN_BATCHES", min_batches)
    check_that_only_the_guilty_fail(ProcessPool(2), tmp_path)


def test_nor_does_a_killed_worker_of_ray(workspace, ray_cluster, monkeypatch, tmp_path):
    monkeypatch.setattr(people, "MIN_BATCHES", 3)
    monkeypatch.setattr("weeklong.compute.ray_pool.CRASH_RETRIES", 0)
    check_that_only_the_guilty_fail(RayPool(workspace, {}, {}), tmp_path)


def test_a_full_disk_stops_everyone():
    def work(person):
        raise WeeklongError("No room")

    with pytest.raises(WeeklongError, match="No room"):
        list(map_people(work, [somebody(1)] * 3, ProcessPool(2), "Working"))
