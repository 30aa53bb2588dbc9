import pytest
from hypothesis import given
from hypothesis import strategies as st

from weeklong.compute import plan
from weeklong.compute.plan import Node, TaskPlan, TrainingPlan, fit_tasks, fit_training
from weeklong.errors import InputError
from weeklong.pretraining import feed_cores
from weeklong.pretraining.job import PretrainJob


def test_two_cores(ray_cluster):
    assert plan.plan_training(None) == TrainingPlan(1, False, 1, 2, min_workers=1)
    assert plan.plan_training(2) == TrainingPlan(2, False, 0.5, 1)
    assert (plan.plan_training(2).fewest, plan.plan_training(2, min_workers=1).fewest) == (2, 1)
    assert plan.plan_tasks(5) == TaskPlan(1, 0, 1)
    assert plan.plan_tasks(1) == TaskPlan(2, 0, 2)
    with pytest.raises(InputError, match="room for 2"):
        plan.plan_training(3)


def test_gpu_work_is_planned_for_the_nodes_with_gpus():
    nodes = [Node(64), Node(6, gpus=2), Node(32, gpus=1)]
    assert fit_training(nodes, 3) == TrainingPlan(3, True, 2, 3)
    assert fit_tasks(nodes, 22) == TaskPlan(3, 1, 3)
    with pytest.raises(InputError, match="a GPU"):
        fit_training(nodes, 4)


def test_a_cluster_without_cpus_is_refused():
    with pytest.raises(InputError, match="no CPUs"):
        fit_tasks([Node(0)], 1)


@given(st.lists(st.integers(1, 40), min_size=1, max_size=4), st.data())
def test_every_worker_can_be_placed(cpus, data):
    workers = data.draw(st.integers(1, sum(cpus)))
    planned = fit_training([Node(count) for count in cpus], workers)
    free = list(cpus)
    for need in [planned.cpus_per_worker] * workers:
        free[next(index for index, left in enumerate(free) if left >= need)] -= need
    assert min(free) >= 0
    assert planned.cpus_per_worker < 1 or planned.cpus_per_worker % 1 == 0
    assert planned.threads * workers <= sum(cpus)


def test_a_gpu_gets_the_cores_that_its_feed_needs(tiny, shards, monkeypatch):
    jobs = [
        PretrainJob.create(tiny("simclr", pretrain__train__batch_size=size), [shards], seed=0)
        for size in (64, 512)
    ]
    assert feed_cores.cut_per_s(jobs[0]) > 0
    monkeypatch.setattr(feed_cores, "cut_per_s", lambda _: 20_000)
    assert [feed_cores.cores_for_gpu(job, 1) for job in jobs] == [3, 12]
    monkeypatch.setattr(feed_cores, "GPU_FLOPS", 1e9)
    assert feed_cores.cores_for_gpu(jobs[1], 1) == 2
    assert [fit_training([Node(cores, gpus=2)], 2, 12).threads for cores in (16, 64)] == [8, 12]
