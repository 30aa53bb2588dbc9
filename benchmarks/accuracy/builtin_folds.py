"""The built-in model's networks as `make models` trains them, but without some people. Finished parts are kept."""

from collections.abc import Collection
from pathlib import Path

import torch

from weeklong.cli.learn_mounting import STEPS
from weeklong.compute.people import in_this_process
from weeklong.evaluation.experiment import Experiment
from weeklong.inference.derived_recipes import student_recipe
from weeklong.inference.model import Model
from weeklong.ingest.discovery import discover
from weeklong.ingest.run import IngestJob
from weeklong.ingest.settings import IngestSettings
from weeklong.prepare.mounting.turns import split_axes
from weeklong.pretraining.inputs import PretrainInputs
from weeklong.pretraining.mounting import RATE_HZ, learn_mounting
from weeklong.recipes.library import load_recipe
from weeklong.shards.reader import ShardSet
from weeklong.storage import Location

AXES = {"harth-part": "x,y,z", "har70plus": "x,y,z", "sens-thigh": "x,z,-y"}
"""Of each data set, those that are HUNT4's x, y and z."""


def ingested(files: Collection[Path], folder: Path, **settings: object) -> ShardSet:
    """In this process, so that each fold takes one core."""
    (folder / "files").mkdir(parents=True, exist_ok=True)
    for file in files:
        if not (link := folder / "files" / file.name).exists():
            link.symlink_to(file.absolute())
    cohort, out = discover(Location.of(folder / "files")), Location.of(folder / "shards")
    parsed = IngestSettings.model_validate(settings | {"resample_hz": RATE_HZ})
    return IngestJob.of(cohort, parsed, out).run(in_this_process).shards


def train_teacher(files: Collection[Path], folder: Path, tiny: bool = False) -> Path:
    """Return the folder of a classifier like activity-1, whose mounting network has also seen these files alone."""
    torch.set_num_threads(1)
    mounting, bundle = folder / "mounting.safetensors", folder / "model"
    if not mounting.exists():
        datasets = [
            (ingested(own, folder / name, reorient=False), split_axes(f"{name}={axes}")[1])
            for name, axes in AXES.items()
            if (own := [file for file in files if file.parent.name == name])
        ]
        Location.of(mounting).write_bytes(learn_mounting(datasets, 3 if tiny else STEPS, seed=0).content)
    if not (bundle / "bundle.json").exists():
        data = ingested(
            files, folder / "all", reorient=True, mounting=str(mounting), optional_sensors=["back"]
        )
        experiment = Experiment(
            load_recipe("free-living-built-in", ["classifier.train.steps=3"] * tiny), data
        )
        experiment.fit(experiment.load_windows(), (), torch.device("cpu")).save(bundle)
    return bundle


def train(files: Collection[Path], folder: Path, tiny: bool = False) -> Path:
    """Return the folder of that classifier's student, which is like activity-2."""
    teacher, bundle = Model.load(train_teacher(files, folder, tiny)), folder / "student"
    if not (bundle / "bundle.json").exists():
        recipe = student_recipe("student-built-in", ["pretrain.train.steps=2"] * tiny, teacher.card)
        data = [ShardSet.open(folder / "all/shards")]
        PretrainInputs(recipe, data, model=teacher, labelled=data).job.train(torch.device("cpu")).save(bundle)
    return bundle
