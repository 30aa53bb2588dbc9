"""The contract of every shipped recipe. A new one is covered with no further code."""

import copy

import numpy as np
import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from weeklong.evaluation.experiment import Experiment
from weeklong.inference.model import Model
from weeklong.pretraining.job import PretrainJob
from weeklong.recipes.library import load_recipe, recipe_names
from weeklong.storage import Location
from weeklong.training.checkpoint import Checkpoint
from weeklong.training.loop import Loop

CPU = torch.device("cpu")


def distinct(part):
    """One recipe for each way in which `part` is trained by steps."""
    recipes = map(load_recipe, reversed(recipe_names()))
    described = {recipe.model_dump_json(include={"encoder", part}): recipe.name for recipe in recipes}
    return [name for text, name in described.items() if "optimiser" in text]


PRETRAINING = [name for name in distinct("pretrain") if not load_recipe(name).is_student]
"""A student needs a teacher, and has these tests in `tests/pretraining/test_student.py`."""


@pytest.mark.thorough
@pytest.mark.parametrize("name", recipe_names())
def test_trains_saves_loads_and_predicts(name, tiny, shards, tmp_path):
    study = Experiment(tiny(name), shards.only(shards.subjects[:2]))
    windows = study.load_windows()
    windows = windows.take(np.linspace(0, len(windows) - 1, min(len(windows), 120), dtype=int))
    model = study.fit(windows, shards.subjects[:1], CPU)
    model.save(tmp_path)
    loaded, examples = Model.load(tmp_path), torch.from_numpy(windows.cut(slice(4)))
    with torch.no_grad():
        probabilities = loaded(examples)
        assert torch.equal(probabilities, model(examples))
    merged = study.recipe.classifier.label_scheme.renames
    assert probabilities.shape[:2] == (
        len(examples),
        len({merged.get(name, name) for name in shards.manifest.label_names}),
    )
    np.testing.assert_allclose(probabilities.sum(1), 1, atol=1e-4)
    assert loaded.card.model_dump() == model.card.model_dump()
    assert [seen.digest for seen in loaded.card.seen] == [shards.shards[1].digest]


@pytest.mark.parametrize("name", PRETRAINING)
def test_a_resumed_pretraining_ends_as_an_unbroken_one(name, tiny, shards, tmp_path):
    job = PretrainJob.create(tiny(name), [shards], seed=3)
    checkpoint = Checkpoint(Location.of(tmp_path / "checkpoint"), every_s=0)

    def interrupt(progress):
        if progress.step == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        job.train(CPU, checkpoint, interrupt)
    steps = []
    resumed = job.train(CPU, checkpoint, lambda progress: steps.append(progress.step)).state_dict()
    assert steps == [3, 4]
    torch.testing.assert_close(resumed, job.train(CPU).state_dict(), rtol=0, atol=0)
    assert any(not torch.equal(resumed[key], start) for key, start in job.build()[0].state_dict().items())


class StrayTensors(TorchDispatchMode):
    """Notes each operation that gives a tensor off the meta device. A GPU also accepts CPU scalars."""

    def __init__(self):
        super().__init__()
        self.operations, self.strays = 0, []

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        result = function(*args, **(kwargs or {}))
        self.operations += 1
        if any(
            torch.is_tensor(leaf) and not leaf.is_meta and leaf.numel() > 1 for leaf in tree_leaves(result)
        ):
            self.strays.append(str(function))
        return result


@pytest.mark.parametrize("name", PRETRAINING)
def test_a_step_makes_no_tensor_on_the_wrong_device(name, tiny, shards):
    job, meta = PretrainJob.create(tiny(name), [shards], seed=0), torch.device("meta")
    model, objective = job.build()
    loop = Loop(objective, job.settings.train, 4, 0, meta)
    windows = torch.empty(8, *job.stream.example_shape, device=meta)
    batch = {"windows": model.to(meta).standardise(windows)}
    loop.step(batch)  # constant tables are built on the CPU and copied, once
    with StrayTensors() as watch:
        assert loop.step(batch)["loss"].is_meta
    assert watch.operations > 20 and watch.strays == []


@pytest.mark.thorough
@pytest.mark.parametrize("name", distinct("classifier"))
def test_a_classifiers_step_makes_no_tensor_on_the_wrong_device(name, tiny, shards, monkeypatch):
    """Each training within the fit takes its first batch on the meta device too."""
    step, checked = Loop.step, []

    def step_on_both(loop, batch):
        if not loop.done:
            twin = Loop(copy.deepcopy(loop.objective), loop.settings, 4, 0, torch.device("meta"))
            moved = {key: value.to("meta") for key, value in batch.items()}
            step(twin, moved)
            with StrayTensors() as watch:
                step(twin, moved)
            checked.append(watch.strays)
        return step(loop, batch)

    study = Experiment(tiny(name, pretrain=None), shards.only(shards.subjects[:1]))
    windows = study.load_windows()
    monkeypatch.setattr(Loop, "step", step_on_both)
    study.fit(windows.take(np.linspace(0, len(windows) - 1, min(len(windows), 40), dtype=int)), (), CPU)
    assert checked and not any(checked)
