import pickle
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
import torch
from torch import distributed
from torch.utils.data import DataLoader

import weeklong
from weeklong.pretraining.job import PretrainJob
from weeklong.shards import stream


@pytest.fixture
def opened(planted, monkeypatch):
    monkeypatch.setattr(stream, "SPAN_VALUES", 600)  # so that a pass has several rounds
    monkeypatch.setattr(stream, "BUFFER_SPANS", 8)
    return weeklong.open_shards(str(planted.location))


def drawn(batches):
    return sorted(window.numpy().tobytes() for batch in batches for window in batch)


def test_the_windows_are_those_that_pretrain_draws(opened, planted, tiny):
    job = PretrainJob.create(tiny("simclr", window__samples=20, window__hop_samples=10), [planted], seed=5)
    batches = DataLoader(windows := opened.windows(20, batch_size=8, steps=23, seed=5), batch_size=8)
    np.testing.assert_array_equal(torch.stack(list(batches)), list(job.stream.batches(0, 23, 8)))
    assert len(windows) == 23 * 8


def test_workers_divide_the_windows_and_each_epoch_has_others(opened):
    windows = opened.windows(20, batch_size=8, steps=23)
    loader = DataLoader(windows, batch_size=8, num_workers=2, persistent_workers=True)
    first = drawn(loader)
    assert first == drawn([windows])
    windows.set_epoch(1)
    assert first != drawn(loader) == drawn([windows])


def test_ranks_divide_the_windows_also_in_a_spawned_worker(opened, monkeypatch):
    windows, parts = opened.windows(20, batch_size=8, steps=23), []
    for rank in (0, 1):
        with monkeypatch.context() as patch:
            for name, value in {"is_initialized": True, "get_rank": rank, "get_world_size": 2}.items():
                patch.setattr(distributed, name, lambda value=value: value)
            sent = pickle.dumps(windows)
        parts.append(list(pickle.loads(sent)))
    assert len(parts[0]) == len(parts[1]) and drawn(parts) == drawn([windows])


def test_ray_data_gives_the_same_windows(planted, ray_cluster):
    windows = weeklong.open_shards(str(planted.location)).windows(20, batch_size=8, steps=5)
    assert drawn(batch["window"] for batch in windows.to_ray().iter_torch_batches()) == drawn([windows])


def test_labelled_windows_come_with_their_people(shards):
    opened = weeklong.open_shards(str(shards.location)).only(shards.subjects[:2])
    windows, labels, subjects = opened.labelled(100, sensors=["thigh"])
    assert windows.shape == (len(labels), 3, 100) and set(subjects) == set(shards.subjects[:2])
    assert windows[labels == "standing", 0].mean() < -0.9 < windows[labels == "sitting", 0].mean()


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda shards: shards.only(["s9"]), "no subject 's9'"),
        (lambda shards: shards.windows(0), "samples must be"),
        (lambda shards: shards.windows(10, sensors=["bak"]), "Did you mean 'back'"),
        (lambda shards: shards.windows(10, select={"hour": 1}), "Did you mean 'hours'"),
    ],
)
def test_mistakes_are_named(opened, use, message):
    with pytest.raises(weeklong.InputError, match=message):
        use(opened)


def test_the_example_of_a_plain_loop_learns_activities(shards, capsys):
    runpy.run_path(Path(__file__).parents[2] / "examples/plain_loop.py")["main"](str(shards.location), 10)
    assert float(re.search(r"people: (.*)", capsys.readouterr().out)[1]) > 25
