"""Check every method on a GPU against the CPU, and time three recipes on it. It needs neither Ray nor MLflow.

The data is simulated. With --tiny it also runs on a CPU, only to see that it does.
"""

import argparse
import json
import os
import tempfile
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import torch

from weeklong.inference.builtin import FOLDER, NEWEST, PREFIX
from weeklong.inference.derived_recipes import student_recipe
from weeklong.inference.model import Model
from weeklong.pretraining.feed_cores import cores_for_gpu
from weeklong.pretraining.inputs import PretrainInputs
from weeklong.pretraining.job import PretrainJob
from weeklong.recipes.library import load_recipe, recipe_names
from weeklong.shards.reader import ShardSet
from weeklong.simulator.cohort import simulate_cohort
from weeklong.training.hardware import best_device

from benchmarks.on_gpu.checks import checks, passed
from benchmarks.on_gpu.timing import Timer, peak_flops
from benchmarks.simulated_files import ingest_here

RESULTS = Path(__file__).parent / "on_gpu/results.json"
TIMED = {
    "free-living-large as a student": ("student", "free-living-large", ["pretrain.train.batch_size=1536"]),
    "selfpab": ("selfpab", None, []),
    "simclr": ("simclr", None, []),
}
"""Each row's recipe, the recipe of a student's encoder, and its further keys."""
SMALL_TRANSFORMER = ["encoder.width=96", "encoder.feed_forward=96", "window.samples=3000"]


class Jobs:
    """Makes pretraining jobs on one simulated cohort. A student has the built-in teacher, and labels."""

    def __init__(self, folder: Path, hours: float) -> None:
        simulate_cohort(folder / "raw", subjects=4, hours=hours, seed=0)
        self._shards: dict[float, ShardSet] = {
            rate_hz: ingest_here(folder / "raw", folder / str(rate_hz), resample_hz=rate_hz)
            for rate_hz in (25, 50)
        }
        self._teacher = Model.load(FOLDER / NEWEST.removeprefix(PREFIX))

    def __call__(self, name: str, keys: list[str], encoder_of: str | None = None) -> PretrainJob:
        if name == "student":
            recipe, data = student_recipe(encoder_of, keys, self._teacher.card), [self._shards[25]]
            return PretrainInputs(recipe, data, model=self._teacher, labelled=data).job
        recipe = load_recipe(name, [*keys, "window.gyroscope=false"])
        return PretrainInputs(recipe, [self._shards[recipe.window.rate_hz or 50]]).job


def small_keys(name: str) -> list[str]:
    return ["pretrain.train.batch_size=12", *(SMALL_TRANSFORMER if "selfpab" in name else ())]


def checked(jobs: Jobs, device: torch.device, folder: Path, tiny: bool) -> Iterator[dict[str, Any]]:
    """Yield a row for each method, and for each further encoder that a shipped recipe gives it."""
    recipes = [recipe for recipe in map(load_recipe, reversed(recipe_names())) if recipe.pretrain]
    kinds = {(recipe.pretrain.method.name, recipe.encoder.name): recipe.name for recipe in recipes}
    for (method, encoder), name in sorted(kinds.items()):
        if not tiny or method in ("student", "simsiam"):
            found = dict(checks(jobs(name, small_keys(name)), device, folder))
            rounded = {check: float(f"{value:.2g}") for check, value in found.items()}
            yield {"method": method, "encoder": encoder, "passed": all(map(passed, found.values()))} | rounded


def timed(
    job: PretrainJob, device: torch.device, readers: Executor, count: int, peak: float, tiny: bool
) -> dict[str, Any]:
    timer = Timer(job, device, 0 if tiny else 3)
    rates = {
        "fed": timer.ours(readers, count),
        "not fed": timer.ours(),
        "fed, as a graph": timer.ours(readers, count, cuda_graph=True),
        "plain": timer.plain(),
    }
    if not tiny:
        rates |= {
            "with TF32": timer.ours(tf32=True),
            "as a graph": timer.ours(cuda_graph=True),
            "as a graph, compiled": timer.ours(cuda_graph=True, compile=True),
            "plain, compiled": timer.plain(compile=True),
        }
    return {
        "batch": f"{job.settings.train.batch_size:,} of {job.stream.example_shape[1]:,}",
        "readers": count,
        "windows_per_s": {way: round(rate) for way, rate in rates.items()},
        "share_of_peak": round(rates["fed"] * timer.flops_a_window() / peak, 4),
        "waiting_share": round(max(1 - rates["fed"] / rates["not fed"], 0), 3),
    }


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=RESULTS)
    parser.add_argument(
        "--readers",
        type=int,
        default=max((os.cpu_count() or 1) - 1, 1),
        help="the most processes that cut batches",
    )
    parser.add_argument("--tiny", action="store_true", help="only to see that it runs")
    options, device = parser.parse_args(arguments), best_device()
    if device.type != "cuda" and not options.tiny:
        raise SystemExit("PyTorch finds no GPU. Give --tiny to try this script on the CPU.")
    torch.set_num_threads(1)  # as in a worker, whose other cores cut the batches
    peak = peak_flops(device, 256 if options.tiny else 8192)
    results: dict[str, Any] = {
        "device": torch.cuda.get_device_name(device) if device.type == "cuda" else "CPU",
        "torch": torch.__version__,
        "peak_tflops": round(peak / 1e12),
        "checks": [],
        "timed": {},
    }

    def keep(row: object) -> None:
        print(json.dumps(row), flush=True)
        if not options.tiny:
            options.out.write_text(json.dumps(results, indent=1) + "\n")

    with (
        tempfile.TemporaryDirectory() as scratch,
        ProcessPoolExecutor(options.readers, get_context("spawn")) as readers,
    ):
        jobs = Jobs(Path(scratch), 0.1 if options.tiny else 2)
        for row in checked(jobs, device, Path(scratch), options.tiny):
            results["checks"].append(row)
            keep(row)
        for title, (name, encoder_of, keys) in TIMED.items():
            job = jobs(name, small_keys(name)) if options.tiny else jobs(name, keys, encoder_of)
            count = min(cores_for_gpu(job, 1) - 1, options.readers)  # as `weeklong pretrain` plans them
            results["timed"][title] = timed(job, device, readers, count, peak, options.tiny)
            keep({title: results["timed"][title]})
    if failed := [row["method"] for row in results["checks"] if not row["passed"]]:
        raise SystemExit(f"These methods failed a check: {', '.join(failed)}.")


if __name__ == "__main__":
    main()
