"""What must hold of every recipe. Our tests check each of ours with these, and `weeklong check-plugin` the user's."""

import copy
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from weeklong.compute.people import in_this_process
from weeklong.evaluation.experiment import Experiment
from weeklong.inference.model import Model
from weeklong.ingest.discovery import discover
from weeklong.ingest.run import IngestJob
from weeklong.ingest.settings import IngestSettings
from weeklong.pretraining.job import PretrainJob
from weeklong.recipes.library import load_recipe, with_keys
from weeklong.recipes.plugins import family_of, name_of
from weeklong.recipes.schema import Recipe
from weeklong.recipes.shrinking import shrunk
from weeklong.settings import Choice
from weeklong.shards.reader import ShardSet
from weeklong.shards.windows import Windows
from weeklong.simulator.cohort import simulate_cohort
from weeklong.storage import Location
from weeklong.training.checkpoint import Checkpoint
from weeklong.training.loop import Loop
from weeklong.training.objective import Batch

CPU, META = torch.device("cpu"), torch.device("meta")
HOST_RECIPE = "simclr"
KEY_OF_FAMILY = {
    "method": "pretrain.method",
    "encoder": "encoder",
    "classifier": "classifier",
    "augmentation": "pretrain.method.first_view",
}


class BrokenContractError(Exception):
    pass


def _require(holds: Any, fault: str) -> None:
    if not holds:
        raise BrokenContractError(fault)


def _few_windows(experiment: Experiment, most: int) -> Windows:
    windows = experiment.load_windows()
    return windows.take(np.linspace(0, len(windows) - 1, min(len(windows), most), dtype=int))


def trains_saves_and_loads(recipe: Recipe, shards: ShardSet, folder: Path) -> None:
    """It trains, gives probabilities, and gives the same after it is saved and loaded."""
    experiment = Experiment(recipe, shards.only(shards.subjects[:2]))
    windows = _few_windows(experiment, 120)
    model = experiment.fit(windows, shards.subjects[:1], CPU)
    model.save(folder / "model")
    loaded, examples = Model.load(folder / "model"), torch.from_numpy(windows.cut(slice(4)))
    with torch.no_grad():
        probabilities = loaded(examples)
        _require(
            torch.equal(probabilities, model(examples)),
            "It answers otherwise once saved. Is all in state_dict?",
        )
    shape = len(examples), len(recipe.classifier.label_scheme.classes(windows.label_names))
    _require(
        probabilities.shape[:2] == shape,
        f"Its answers have the shape {tuple(probabilities.shape)}, not {shape}.",
    )
    _require(np.allclose(probabilities.sum(1), 1, atol=1e-4), "Its probabilities do not add up to 1.")
    _require(
        loaded.card.model_dump() == model.card.for_storing(None).model_dump(),
        "Its settings change when it is saved.",
    )
    _require(
        [seen.digest for seen in loaded.card.seen] == [shards.shards[1].digest],
        "It has seen the test subject.",
    )


def resumes_exactly(recipe: Recipe, shards: ShardSet, folder: Path) -> None:
    """A pretraining that is paused and resumed ends with the weights of an unbroken one."""
    job, checkpoint = (
        PretrainJob.create(recipe, [shards], seed=3),
        Checkpoint(Location.of(folder / "checkpoint")),
    )
    replace(job, until=job.steps // 2).train(CPU, checkpoint)
    resumed, unbroken = job.train(CPU, checkpoint).state_dict(), job.train(CPU).state_dict()
    _require(
        all(torch.equal(resumed[key], unbroken[key]) for key in unbroken),
        "A resumed run ends with other weights. Draw from `generator`, and keep all state in parameters or buffers.",
    )
    untrained = job.build()[0].state_dict()
    _require(
        any(not torch.equal(resumed[key], untrained[key]) for key in untrained), "The encoder learns nothing."
    )


class StrayTensors(TorchDispatchMode):
    """Notes each operation that gives a tensor off the meta device. A GPU also accepts a CPU's scalars."""

    def __init__(self) -> None:
        super().__init__()
        self.strays: list[str] = []

    def __torch_dispatch__(self, function: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        result = function(*args, **(kwargs or {}))
        if any(
            torch.is_tensor(leaf) and not leaf.is_meta and leaf.numel() > 1 for leaf in tree_leaves(result)
        ):
            self.strays.append(str(function))
        return result


def stays_on_its_device(recipe: Recipe, shards: ShardSet, folder: Path) -> None:
    """No training step makes a tensor on the CPU, or waits for a GPU to give a value.

    Each training takes its first batch on PyTorch's meta device too. That has no values, so `.item()`, a boolean
    mask and NumPy all fail there.
    """
    step = Loop.step

    def step_on_both(loop: Loop, batch: Batch) -> dict[str, torch.Tensor]:
        if not loop.done:
            twin = Loop(copy.deepcopy(loop.objective), loop.settings, loop.steps, 0, META)
            moved, watch = {key: value.to(META) for key, value in batch.items()}, StrayTensors()
            try:
                step(twin, moved)  # Constant tables are built on the CPU and copied, once.
                with watch:
                    step(twin, moved)
            except (RuntimeError, TypeError) as error:
                raise BrokenContractError(
                    f"A step reads a tensor's values, or mixes devices: {error}"
                ) from error
            _require(not watch.strays, f"A step makes tensors on the CPU, in {', '.join(set(watch.strays))}.")
        return step(loop, batch)

    experiment = Experiment(recipe, shards.only(shards.subjects[:2]))
    with patch.object(Loop, "step", step_on_both):
        experiment.fit(_few_windows(experiment, 40), (), CPU)


def checks_for(recipe: Recipe) -> list[Callable[[Recipe, ShardSet, Path], None]]:
    pretrains = recipe.pretrain and not recipe.is_student
    return [trains_saves_and_loads, *([resumes_exactly] if pretrains else []), stays_on_its_device]


def recipe_with(kind: type[Choice]) -> Recipe:
    """Return a tiny recipe in which this kind takes the place of ours."""
    return shrunk(with_keys(load_recipe(HOST_RECIPE), {KEY_OF_FAMILY[family_of(kind)]: name_of(kind)}))


def check_recipes(recipes: dict[str, Recipe]) -> Iterator[tuple[str, str, str]]:
    """Check each recipe on simulated people, and yield its name, the check and the fault, which may be empty."""
    with tempfile.TemporaryDirectory(prefix="weeklong-") as scratch:
        simulate_cohort(Path(scratch, "files"), subjects=2, hours=0.1, seed=0)
        cohort = discover(Location.of(scratch) / "files")
        shards = (
            IngestJob.of(cohort, IngestSettings(), Location.of(scratch) / "shards")
            .run(in_this_process)
            .shards
        )
        for name, recipe in recipes.items():
            for check in checks_for(recipe):
                try:
                    check(recipe, shards, Path(tempfile.mkdtemp(dir=scratch)))
                    fault = ""
                except Exception as error:
                    fault = str(error) if isinstance(error, BrokenContractError) else repr(error)
                yield name, check.__name__.replace("_", " "), fault
