"""A student on eight CPU workers and a manifest of 35,000 weeks, and what its batches are drawn from.

The weeks share eight simulated files. Ray is told of eight cores, however many there are, so nothing here is a speed.
"""

import argparse
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

from weeklong.compute.plan import plan_training
from weeklong.compute.session import ray_session
from weeklong.inference.builtin import FOLDER, NEWEST, PREFIX
from weeklong.inference.model import Model
from weeklong.pretraining.inputs import PretrainInputs
from weeklong.pretraining.job import PretrainJob
from weeklong.pretraining.sizing import sized
from weeklong.pretraining.workers import train_on_workers
from weeklong.recipes.library import load_recipe
from weeklong.shards.reader import ShardSet
from weeklong.shards.stream import READ_RATIO, Rounds
from weeklong.storage import Location
from weeklong.training.checkpoint import Checkpoint
from weeklong.workspace import Workspace

from benchmarks.speed.feed import SUBJECTS, WEEK_HOURS, make_cohort

RATE_HZ = 25


def describe_draws(job: PretrainJob) -> str:
    """Count from the plan of the whole run, which depends on the seed alone. No signal is read."""
    size, corpus = job.settings.train.batch_size, job.stream.corpus
    rounds, draws, fewest = Rounds(job.stream, 0, job.steps, size, range(size)), Counter[str](), size
    for orders in rounds.orders():
        columns = [[draw.source.subject for draw in column] for order in orders for column in order.draws]
        draws.update(subject for column in columns for subject in column)
        fewest = min(fewest, len({column[0] for column in columns}))
    window_h = job.stream.example_shape[1] / RATE_HZ / 3600
    run_h, span_min = (
        job.steps * size * window_h,
        60 * READ_RATIO * rounds.layout.uses * size * window_h / len(columns),
    )
    return (
        f"A batch has {size} windows, which is {size * window_h:.1f} hours, from at least {fewest} people.\n"
        f"Each person in it gives one span of {span_min:.0f} minutes to {rounds.layout.uses} batches.\n"
        f"The run's {job.steps:,} steps draw {run_h:,.0f} of {corpus.hours:,.0f} hours, from {len(draws):,} of "
        f"{len(corpus.sources):,} people, each {min(draws.values())} to {max(draws.values())} times.\n"
        f"An epoch, as many windows as the grid has, would be {corpus.windows // size:,} steps."
    )


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="only to see that it runs")
    subjects, hours, workers, steps = (
        (20, 1, 1, 2) if parser.parse_args(arguments).tiny else (SUBJECTS, WEEK_HOURS, 8, 40)
    )
    with tempfile.TemporaryDirectory() as name:
        make_cohort(folder := Path(name), subjects, hours, RATE_HZ)
        teacher, cohort = Model.load(FOLDER / NEWEST.removeprefix(PREFIX)), ShardSet.open(folder / "cohort")
        job = sized(PretrainInputs(load_recipe("student"), [cohort], model=teacher).job, workers)
        print(describe_draws(job), flush=True)
        checkpoint = Checkpoint(Location.of(folder / "checkpoint.safetensors"))
        with ray_session(Workspace.open(folder / "home"), cpus=workers):
            plan = plan_training(workers)
            train_on_workers(
                replace(job, until=steps), plan, checkpoint, Location.of(folder / "ray"), lambda _: None
            )
        print(f"{plan} took the first {checkpoint.step()} steps.")


if __name__ == "__main__":
    main()
