import numpy as np
import pytest
import ray
import torch
from torch import distributed

from weeklong.pretraining.feed import feed
from weeklong.pretraining.job import PretrainJob
from weeklong.training.loop import Loop

pytestmark = pytest.mark.usefixtures("ray_cluster")


def test_ray_data_feeds_the_streams_own_batches_from_any_step(tiny, shards):
    stream = PretrainJob.create(tiny("simclr"), [shards], seed=0).stream
    fed = list(feed(stream, 40, 140, batch_size=2000, places=range(900, 1500), readers=2))
    np.testing.assert_array_equal(fed, list(stream.batches(40, 140, 2000, range(900, 1500))))


def test_two_workers_give_the_loss_and_gradients_of_one(tiny, shards, tmp_path):
    # Random draws differ between workers, so the views here are fixed functions of the window.
    recipe = tiny(
        "simclr",
        encoder__dropout=0,
        pretrain__train__precision="float32",
        pretrain__method__first_view="none",
        pretrain__method__second_view="reverse",
    )
    job = PretrainJob.create(recipe, [shards], seed=0)
    windows = torch.from_numpy(next(job.stream.batches(0, 1, 16)))

    def step(rank, workers):
        if workers > 1:
            distributed.init_process_group("gloo", f"file://{tmp_path}/store", rank=rank, world_size=workers)
        _, objective = job.build()
        loop = Loop(objective, job.settings.train, 1, 0, torch.device("cpu"))
        loss = loop.step({"windows": windows.chunk(workers)[rank]})["loss"].item()
        if workers > 1:
            distributed.destroy_process_group()
        return loss, [parameter.grad for parameter in objective.parameters()]

    remote = ray.remote(step).options(runtime_env={"env_vars": {"GLOO_SOCKET_IFNAME": "lo"}})
    (first_loss, first), (second_loss, second) = ray.get(
        [remote.remote(rank, 2) for rank in (0, 1)], timeout=200
    )
    loss, gradients = step(0, 1)
    assert first_loss != pytest.approx(second_loss)
    assert (first_loss + second_loss) / 2 == pytest.approx(loss, rel=1e-5)
    torch.testing.assert_close(first, gradients, rtol=1e-3, atol=1e-5)
    torch.testing.assert_close(second, first)
