"""Work that Ray spreads over two cores. Ray is running and its workers are warm before the clock starts."""

import os
import shutil
import uuid
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pyarrow as pa
import ray
import torch

from races.race import CORES, Race, Timed, timed, within
from races.steps import CPU
from simulated_files import copy_cohort, ingest_here, labelled_shards
from weeklong.compute.plan import plan_training
from weeklong.compute.session import ray_session
from weeklong.evaluation.folds import FoldRunner
from weeklong.evaluation.metrics import Confusions
from weeklong.evaluation.splits import Protocol
from weeklong.evaluation.study import Study
from weeklong.inference.model import Model
from weeklong.ingest.run import ingest
from weeklong.ingest.settings import IngestSettings
from weeklong.pretraining.job import PretrainJob
from weeklong.pretraining.workers import train_on_workers
from weeklong.recipes.library import DEFAULT_RECIPE, load_recipe, with_keys
from weeklong.simulator.cohort import simulate_cohort
from weeklong.storage import Location
from weeklong.training.checkpoint import Checkpoint
from weeklong.training.loop import Progress
from weeklong.workspace import Workspace

PAIRS, PAIR_HOURS = 16, 12
STREAMED_STEPS = 320
PROBE_EPOCHS = 10
"""Half the recipe's, to spare the baseline's time. More epochs would raise the ratio."""


def ingest_scaling(folder: Path) -> Iterator[Race]:
    simulate_cohort(folder / "one", subjects=1, hours=PAIR_HOURS, seed=0, file_format="cwa")
    source, workspace = copy_cohort(folder / "one", 1, PAIRS, folder), Workspace.open(folder / "home")

    def run(workers: int) -> Timed:
        idle = [ray.util.placement_group([{"CPU": 1}]) for _ in range(CORES - workers)]
        ray.get([group.ready() for group in idle])
        seconds, result = timed(lambda: ingest(source, folder / "shards", IngestSettings(), workspace))
        for group in idle:
            ray.util.remove_placement_group(group)
        shutil.rmtree(folder / "shards")
        return Timed(seconds, result.shards.shards)

    with ray_session(workspace, cpus=CORES):
        yield Race(
            f"ingest of {PAIRS} pairs of {PAIR_HOURS} hours on two workers",
            "one worker",
            1.7,
            lambda: run(2),
            lambda: run(1),
            lambda two, one: within("each shard's statistics", two != one or len(two) != PAIRS, 0),
        )


def _steady_s(reports: list[Progress], batch_size: int) -> float:
    """The time for all the steps at the rate after the first report, which holds the start-up."""
    seconds = sum(
        (report.step - earlier.step) * batch_size / report.metrics["windows_per_s"]
        for earlier, report in pairwise(reports)
    )
    return seconds * reports[-1].step / (reports[-1].step - reports[0].step)


def _compare_weights(ours: Model, theirs: Model) -> str:
    pairs = zip(ours.parameters(), theirs.parameters(), strict=True)
    return within("final weights", max((one - other).abs().max().item() for one, other in pairs), 0)


def streaming(folder: Path) -> Iterator[Race]:
    recipe = with_keys(load_recipe(DEFAULT_RECIPE), {"pretrain.train.steps": STREAMED_STEPS})
    job = PretrainJob.create(recipe, [labelled_shards(folder, subjects=8, hours=1)], seed=0)
    size = job.settings.train.batch_size
    batches = list(job.stream.batches(0, job.steps, size))

    def through_ray() -> Timed:
        reports: list[Progress] = []
        checkpoint = Checkpoint(Location.of(folder) / uuid.uuid4().hex)
        train_on_workers(job, plan, checkpoint, Location.of(folder) / "scratch", reports.append)
        return Timed(_steady_s(reports, size), job.restore(checkpoint)[0])

    def from_memory() -> Timed:
        reports: list[Progress] = []
        model = job.train(CPU, report=reports.append, windows_from=lambda _: iter(batches))
        return Timed(_steady_s(reports, size), model)

    with ray_session(Workspace.open(folder / "home"), cpus=CORES):
        plan = plan_training(1)
        torch.set_num_threads(plan.threads)
        yield Race(
            f"{job.steps} steady steps of `{DEFAULT_RECIPE}` from shards, through Ray Data and Train",
            "the same loop on batches in memory",
            0.9,
            through_ray,
            from_memory,
            _compare_weights,
            lambda seconds: {
                "windows_per_s": job.steps * size / seconds,
            },
        )


def loso(folder: Path) -> Iterator[Race]:
    real = Path(os.environ.get("WEEKLONG_TEST_DATA", folder), "dsads-torso-leg")
    data = ingest_here(real, folder / "shards") if real.exists() else labelled_shards(folder, 8, hours=0.8)
    keys = {"window.samples": 125, "window.hop_samples": 125, "classifier.train.epochs": PROBE_EPOCHS}
    recipe = with_keys(load_recipe("simclr"), keys)
    # An untrained encoder has seen no test subject, and takes as long as any other.
    study = Study(recipe, data, model=PretrainJob.create(recipe, [data], seed=0).build()[0])
    # An augmentation, even one that changes nothing, makes each step encode its windows.
    again = replace(study, recipe=with_keys(recipe, {"classifier.augment": {"name": "scaling", "sd": 0}}))
    windows = study.load_windows()
    folds = [  # fold 0 would also draw the report's t-SNE map
        replace(fold, number=fold.number + 1)
        for fold in Protocol.parse("loso").split(windows.present_subjects())
    ]

    def macro_f1(own: Study) -> float:
        runner = FoldRunner([own], windows, folds, Location.of(folder) / uuid.uuid4().hex, refit=False)
        return Confusions.of(pa.concat_tables(table for *_, table in runner)).pooled()["macro_f1"]

    with ray_session(Workspace.open(folder / "home"), cpus=CORES):
        yield Race(
            f"LOSO of a linear head for {PROBE_EPOCHS} epochs on the thesis's frozen encoder, on "
            f"{len(windows):,} windows of {real.name if real.exists() else 'a simulated cohort'}",
            "encoding again in each epoch and fold",
            10,
            lambda: macro_f1(study),
            lambda: macro_f1(again),
            lambda ours, theirs: within("macro F1", abs(ours - theirs), 0.02),
        )
