import errno
import queue
from contextlib import nullcontext
from itertools import islice

import pytest
import ray
import torch
from ray.exceptions import ActorDiedError
from ray.util.placement_group import placement_group, remove_placement_group

from weeklong.errors import InputError, WeeklongError
from weeklong.outputs import only_writer
from weeklong.pretraining import supervisor
from weeklong.pretraining.feed import feed
from weeklong.pretraining.job import PretrainJob
from weeklong.pretraining.supervisor import CutOff, Supervisor
from weeklong.storage import Location
from weeklong.training.checkpoint import StorageOutageError
from weeklong.training.loop import Progress

LOST_PEER = RuntimeError("[gloo/transport/tcp/pair.cc:534] Connection closed by peer")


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
    messages = queue.Queue()
    with nullcontext() if passing else pytest.raises(type(errors[-1])):
        Supervisor(messages).after_exception(None, dict(enumerate(errors)))
    assert [type(message) for message in messages.queue] == [CutOff] * passing


def test_only_failures_without_a_new_checkpoint_count(monkeypatch):
    monkeypatch.setattr(supervisor, "PAUSES_S", (0, 0, 0))
    callback, tries = Supervisor(queue.Queue()), 0
    with pytest.raises(WeeklongError, match="failed 4 times without reaching a new checkpoint"):
        for saved in [True] * 3 + [False] * 20:
            tries += 1
            callback.after_report(None, [vars(Progress(1, 9, {}, saved))], None)
            callback.after_exception(None, {0: ActorDiedError()})
    assert tries == 3 + 3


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
    with only_writer(Location.of(workspace.checkpoints / "taken"), ""):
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
