"""Work that Ray spreads over two cores. Ray is running and its workers are warm before the clock starts."""

import shutil
import uuid
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import ray
import torch

from weeklong.compute.plan import plan_training
from weeklong.compute.session import ray_session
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

from benchmarks.simulated_files import copy_cohort, labelled_shards
from benchmarks.speed.races.race import CORES, Race, Timed, timed, within
from benchmarks.speed.races.steps import CPU

PAIRS, PAIR_HOURS = 16, 12
STREAMED_STEPS = 320


def ingest_scaling(folder: Path, tiny: bool) -> Iterator[Race]:
    pairs, hours = (2, 0.1) if tiny else (PAIRS, PAIR_HOURS)
    simulate_cohort(folder / "one", subjects=1, hours=hours, seed=0, file_format="cwa")
    source, workspace = copy_cohort(folder / "one", 1, pairs, folder), Workspace.open(folder / "home")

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
            f"ingest of {pairs} pairs of {hours} hours on two workers",
            "one worker",
            lambda: run(2),
            lambda: run(1),
            lambda two, one: within("each shard's statistics", two != one or len(two) != pairs, 0),
        )


def _steady_s(reports: list[Progress], batch_size: int) -> float:
    """The time for all the steps at the rate after the first report, which holds the start-up."""
    if len(reports) == 1:  # at the tiny size, the first may be the only one
        return reports[0].step * batch_size / reports[0].metrics["windows_per_s"]
    seconds = sum(
        (report.step - earlier.step) * batch_size / report.metrics["windows_per_s"]
        for earlier, report in pairwise(reports)
    )
    return seconds * reports[-1].step / (reports[-1].step - reports[0].step)


def _compare_weights(ours: Model, theirs: Model) -> str:
    pairs = zip(ours.parameters(), theirs.parameters(), strict=True)
    return within("final weights", max((one - other).abs().max().item() for one, other in pairs), 0)


def streaming(folder: Path, tiny: bool) -> Iterator[Race]:
    recipe = with_keys(load_recipe(DEFAULT_RECIPE), {"pretrain.train.steps": 40 if tiny else STREAMED_STEPS})
    job = PretrainJob.create(recipe, [labelled_shards(folder, subjects=8, hours=0.05 if tiny else 1)], seed=0)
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
        plan = replace(plan, threads=1) if tiny else plan
        torch.set_num_threads(plan.threads)
        yield Race(
            f"{job.steps} steady steps of `{DEFAULT_RECIPE}` from shards, through Ray Data and Train",
            "the same loop on batches in memory",
            through_ray,
            from_memory,
            _compare_weights,
            lambda seconds: {
                "windows_per_s": job.steps * size / seconds,
            },
        )
