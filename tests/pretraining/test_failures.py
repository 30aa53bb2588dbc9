import errno
from itertools import islice

import pytest
import ray
import torch
from ray.exceptions import ActorDiedError
from ray.train import WorkerGroupError
from ray.util.placement_group import placement_group, remove_placement_group

from weeklong.compute import waiting
from weeklong.compute.plan import TrainingPlan
from weeklong.errors import InputError, WeeklongError
from weeklong.pretraining import workers
from weeklong.pretraining.failures import may_pass
from weeklong.pretraining.feed import feed
from weeklong.pretraining.job import PretrainJob
from weeklong.storage import Location
from weeklong.training.checkpoint import Checkpoint, StorageOutageError
from weeklong.training.loop import Progress

LOST_PEER = RuntimeError("[gloo/transport/tcp/pair.cc:534] Connection closed by peer")


def failed(*errors):
    return WorkerGroupError("failed", dict(enumerate(errors)))


@pytest.mark.parametrize(
    ("errors", "passing"),
    [
        ([ActorDiedError()], True),
        ([ActorDiedError(), LOST_PEER], True),
        ([StorageOutageError("S3 is down")], True),
        ([OSError(errno.ESTALE, "Stale file handle")], True),
        ([OSError(errno.ENOSPC, "No space left")], False),
        ([InputError("A shard is damaged")], False),
        ([torch.OutOfMemoryError("CUDA out of memory")], False),
        ([LOST_PEER, ZeroDivisionError()], False),
    ],
)
def test_only_accidents_are_worth_another_try(errors, passing):
    assert may_pass(failed(*errors)) == passing


def test_only_failures_without_a_new_checkpoint_count(ray_cluster, tiny, shards, monkeypatch, tmp_path):
    saves, checkpoint = iter([True] * 3 + [False] * 20), Checkpoint(Location.of(tmp_path / "c"))

    def fail(work, assignment, *_):
        ray.get(assignment.mailbox.post.remote(vars(Progress(1, 9, {}, saved=next(saves)))))
        raise failed(ActorDiedError())

    monkeypatch.setattr(workers, "run_group", fail)
    monkeypatch.setattr(workers, "PAUSES_S", (0, 0, 0))
    job, reports = PretrainJob.create(tiny("simclr"), [shards], seed=0), []
    with pytest.raises(WeeklongError, match="failed 4 times without reaching a new checkpoint"):
        workers.train_on_workers(job, TrainingPlan(1, False, 1, 1), checkpoint, None, reports.append)
    assert len(reports) == 3 + 3


@pytest.mark.slow
def test_a_loss_that_is_not_finite_ends_the_command_without_another_try(
    ray_cluster, weeklong, shards, capsys
):
    flags = ("--data", shards.location, "--name", "diverges", "--checkpoint-every", 0)
    keys = {"optimiser": "sgd", "learning_rate": "1.0e+38", "steps": 50, "batch_size": 8}
    assert (
        weeklong("pretrain", *flags, **{f"pretrain__train__{key}": value for key, value in keys.items()}) == 1
    )
    printed = capsys.readouterr().err
    assert "no longer finite" in printed and "Going on" not in printed


def test_a_second_job_of_the_same_name_is_refused(weeklong, workspace, shards, capsys, ray_cluster):
    with workspace.only_writer(Location.of(workspace.checkpoints / "taken"), ""):
        assert weeklong("pretrain", "--data", shards.location, "--name", "taken") == 2
    assert "Another job is pretraining 'taken'" in capsys.readouterr().err


def test_readers_run_while_other_jobs_hold_every_cpu(ray_cluster, tiny, shards):
    stream = PretrainJob.create(tiny("simclr"), [shards], seed=0).stream
    others = placement_group([{"CPU": 2}])
    try:
        assert others.wait(120)
        read = ray.remote(num_cpus=0)(
            lambda: len(list(islice(feed(stream, 0, 40, 8, range(8), readers=1), 40)))
        )
        assert ray.get(read.remote(), timeout=200) == 40
    finally:
        remove_placement_group(others)


def test_a_run_waits_aloud_then_makes_do_with_a_smaller_cluster(ray_cluster, monkeypatch, capsys):
    monkeypatch.setattr(waiting, "ASK_EVERY_S", 0.2)
    monkeypatch.setattr(waiting, "REPLACEMENT_S", 1)
    smaller = TrainingPlan(2, False, 0.5, 1)
    assert waiting.wait_for_room(TrainingPlan(3, False, 1, 1), lambda: smaller) == smaller
    assert capsys.readouterr().err.count("Waiting for room for 3 CPU workers") == 1
