"""Record what this release stores and offers, so that later ones are tested against it.

It writes a folder named for the version, to which `record_workspace.py` then adds. A released one is never changed.
"""

import base64
import hashlib
import inspect
import json
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch
import typer

import weeklong
from weeklong import augmentations, losses
from weeklong.augment.base import Augmentation
from weeklong.classifiers.base import ClassifierSettings
from weeklong.cli.main import app
from weeklong.compute.people import in_this_process
from weeklong.evaluation.experiment import Experiment
from weeklong.inference.derived_recipes import student_recipe
from weeklong.inference.model import Model
from weeklong.ingest.discovery import discover
from weeklong.ingest.run import IngestJob
from weeklong.ingest.settings import IngestSettings
from weeklong.methods.base import MethodSettings
from weeklong.networks.base import EncoderSettings
from weeklong.pretraining.inputs import PretrainInputs
from weeklong.pretraining.job import PretrainJob
from weeklong.pretraining.run_state import RunState
from weeklong.recipes.library import load_recipe, recipe_names
from weeklong.settings import Choice, Settings
from weeklong.shards.reader import ShardSet
from weeklong.simulator.cohort import simulate_cohort
from weeklong.storage import Location
from weeklong.training.checkpoint import Checkpoint

HERE, CPU = Path(__file__).parent, torch.device("cpu")
ENCODED = ".base64"
OVERRIDES = [
    "encoder.filters=[4,8]",
    "pretrain.method.projection=[8,4]",
    "pretrain.train.steps=8",
    "classifier.train.steps=200",
]
PAUSED_AT = 5
TEACHER_OVERRIDES = ["encoder.filters=8", "encoder.fine_filters=8", "classifier.train.steps=100"]
STUDENT_OVERRIDES = ["pretrain.train.steps=8", "pretrain.train.batch_size=6"]


def probe_windows():
    return np.sin(np.arange(2 * 6 * 128, dtype=np.float32).reshape(2, 6, 128) / 7)


def signals(shards):
    """Each subject's start, number of samples, every 500th sample and its label."""
    return {
        row.subject: {
            "start_ns": row.start_ns,
            "length": row.length,
            "samples": row.samples()[:, ::500].astype(float).round(5).tolist(),
            "labels": [row.label_names[code] for code in row.labels[::500]],
        }
        for shard in shards.shards
        for row in shards.rows(shard)
    }


def _keys(kind, prefix):
    for key, field in kind.model_fields.items():
        yield f"{prefix}{key}"
        for inner in (field.annotation, *getattr(field.annotation, "__args__", ())):
            if inspect.isclass(inner) and issubclass(inner, Settings) and not issubclass(inner, Choice):
                yield from _keys(inner, f"{prefix}{key}.")


def interface():
    """For each command, kind of settings, function and class, the names that a program may use."""
    offered = {"recipes": recipe_names(), "recipe": list(_keys(type(load_recipe("weeklong")), ""))}
    for name, command in typer.main.get_command(app).commands.items():
        offered[f"weeklong {name}"] = [
            flag for one in command.params for flag in one.opts + one.secondary_opts
        ]
    families = {"encoder": EncoderSettings, "method": MethodSettings, "classifier": ClassifierSettings}
    for family, base in (families | {"augmentation": Augmentation}).items():
        for name, kind in sorted(base.kinds().items()):
            if kind.__module__.startswith("weeklong."):
                offered[f"{family} {name}"] = list(_keys(kind, ""))
    offered |= {f"import {module.__name__}": module.__all__ for module in (weeklong, augmentations, losses)}
    for function in (
        weeklong.read_recording,
        weeklong.load_model,
        weeklong.measure,
        weeklong.Recording.to_frame,
        weeklong.Model.predict,
        weeklong.Model.embed,
        weeklong.Model.__call__,
        weeklong.open_shards,
        weeklong.Shards.windows,
        weeklong.Shards.labelled,
        weeklong.make_shards,
        weeklong.pretrain,
        weeklong.evaluate,
        weeklong.predict,
    ):
        offered[function.__qualname__] = list(inspect.signature(function).parameters)
    return offered


def recipe_digests(names=()):
    unshaping = {"description": True, "pretrain": {"adapt"}}
    dumps = {
        one.name: one.model_dump(mode="json", exclude=unshaping)
        for one in map(load_recipe, names or recipe_names())
    }
    return {
        name: hashlib.sha256(json.dumps(dump, sort_keys=True).encode()).hexdigest()[:16]
        for name, dump in dumps.items()
    }


def store(scratch):
    """A shard set, a paused pretraining and a classifier under `scratch/stored`, and what they hold."""
    simulate_cohort(scratch / "simulated", subjects=2, hours=0.01, seed=1)
    cohort, out = discover(Location.of(scratch / "simulated")), Location.of(scratch / "stored")
    shards = IngestJob.of(cohort, IngestSettings(), out / "shards").run(in_this_process).shards
    (out / "shards" / "report.html").remove()
    recipe, paused = load_recipe("weeklong", OVERRIDES), out / "checkpoints" / "paused"
    job = replace(PretrainJob.create(recipe, [shards], seed=0), until=PAUSED_AT)
    encoder = job.train(CPU, Checkpoint(paused / "checkpoint.safetensors"))
    RunState(identity=job.identity).write(paused / "run.json")
    study = Experiment(recipe, shards, model=encoder)
    classifier = study.fit(study.load_windows(), (), CPU)
    classifier.save(out / "model")
    with torch.no_grad():
        return {
            "overrides": OVERRIDES,
            "paused_at": PAUSED_AT,
            "signals": signals(shards),
            "embeddings": encoder(torch.tensor(probe_windows())).tolist(),
            "labels": classifier.card.label_names,
            "probabilities": classifier(torch.tensor(probe_windows())).tolist(),
        }


def student_job(folder):
    """The job of the student whose teacher and cohort are in `folder`."""
    teacher = Model.load(folder / "teacher")
    recipe = student_recipe(None, STUDENT_OVERRIDES, teacher.card)
    return PretrainInputs(recipe, [ShardSet.open(folder / "shards")], model=teacher).job


def store_student(scratch):
    """A teacher, its cohort and its paused student under `scratch/stored/student`, and the student's answers."""
    cohort, out = discover(Location.of(scratch / "simulated")), Location.of(scratch / "stored/student")
    shards = IngestJob.of(cohort, IngestSettings(resample_hz=25), out / "shards").run(in_this_process).shards
    (out / "shards" / "report.html").remove()
    experiment = Experiment(load_recipe("free-living-built-in", TEACHER_OVERRIDES), shards)
    experiment.fit(experiment.load_windows(), (), CPU).save(out / "teacher")
    job = replace(student_job(out), until=PAUSED_AT)
    student = job.train(CPU, Checkpoint(out / "checkpoint.safetensors"))
    RunState(identity=job.identity).write(out / "run.json")
    student.save(out / "model")
    with torch.no_grad():
        return {"student": student(torch.tensor(probe_windows()))[..., ::25].tolist()}


def copy_files(source, target):
    """JSON stays as it is; other files are encoded as text, or decoded if they are."""
    for file in filter(Path.is_file, source.rglob("[!.]*")):
        content, copy = file.read_bytes(), target / file.relative_to(source)
        if file.suffix == ENCODED:
            content, copy = base64.decodebytes(content), copy.with_suffix("")
        elif file.suffix != ".json":
            content, copy = base64.encodebytes(content), copy.with_name(file.name + ENCODED)
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(content)


def write_by_line(file, mapping):
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in mapping.items())
    file.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    (folder := HERE / weeklong.__version__).mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        write_by_line(folder / "expected.json", store(Path(scratch)) | store_student(Path(scratch)))
        copy_files(Path(scratch, "stored"), folder)
    write_by_line(folder / "interface.json", interface())
    write_by_line(folder / "recipes.json", recipe_digests())
