"""The `feed` rows: batches from a manifest of 35,000 week-long subjects, who share eight simulated files."""

import os
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import islice
from multiprocessing import get_context
from pathlib import Path
from typing import Any
from unittest.mock import patch

import psutil

from weeklong.inference.builtin import FOLDER, NEWEST, PREFIX
from weeklong.inference.model import Model
from weeklong.ingest.stored import stored_sources
from weeklong.pretraining.inputs import PretrainInputs
from weeklong.recipes.library import load_recipe
from weeklong.recordings.recording import Chunk, ReadSettings
from weeklong.shards.cohort_index import index_name, write_cohort_index
from weeklong.shards.manifest import MANIFEST_NAME
from weeklong.shards.reader import ShardSet
from weeklong.shards.writer import ShardWriter
from weeklong.simulator.cohort import simulate_cohort
from weeklong.storage import Location

from benchmarks.simulated_files import ingest_here

SUBJECTS, FILES, WEEK_HOURS = 35_000, 8, 168
RECIPES = ("simclr", "weeklong", "free-living", "selfpab", "student")
LATENCY_S = 0.02
TIMED_S = 10
UNIT_SAMPLES = 128


def make_cohort(folder: Path, subjects: int, hours: float, rate_hz: float = 50) -> None:
    """Each file is the same week with its rows cut elsewhere, so that their index lines differ as real ones do."""
    simulate_cohort(folder / "raw", subjects=1, hours=hours, seed=0, file_format="cwa")
    week, out = (
        ingest_here(folder / "raw", folder / "week", resample_hz=rate_hz),
        Location.of(folder / "cohort"),
    )
    manifest, (source,) = week.manifest, stored_sources(week)

    def shifted(samples: int) -> Iterator[Chunk]:
        with source.open(ReadSettings()) as recording:
            chunks = recording.streams[0].chunks()
            yield replace(next(chunks)[samples:], starts_stretch=True)
            yield from chunks

    writer = ShardWriter(out, manifest.channels, manifest.rate_hz, 1 / 256)
    files = [writer.write(f"week{n}", "", shifted(1500 * n), week.shards[0].sources) for n in range(FILES)]
    shards = [files[n % FILES].model_copy(update={"subject": str(n)}) for n in range(subjects)]
    placed = {"shards": write_cohort_index(out, shards), "cohort_index": index_name(shards)}
    (out / MANIFEST_NAME).write_json(manifest.model_copy(update=placed).model_dump())


def measure(name: str, folder: Path, tiny: bool) -> dict[str, Any]:
    """On one core, in one process, with every read late."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    sizes: list[int] = []

    def late(method: Any) -> Any:
        def read(*arguments: Any) -> Any:
            time.sleep(LATENCY_S)
            sizes.append(len(content := method(*arguments)))
            return content

        return read

    recipe = load_recipe(name, ["window.rate_hz=50"])
    teacher = Model.load(FOLDER / NEWEST.removeprefix(PREFIX)) if recipe.is_student else None
    with (
        patch.object(Location, "read_range", late(Location.read_range)),
        patch.object(Location, "read_bytes", late(Location.read_bytes)),
    ):
        started_s = time.perf_counter()
        job = PretrainInputs(recipe, [ShardSet.open(folder / "cohort")], model=teacher).job
        if teacher:
            job.build()  # which has the teacher answer a sample of the cohort
        size = job.settings.train.batch_size
        batches, round_steps = job.stream.batches(0, 10**7, size), job.stream.layout(size, 10**7).steps
        next(batches)
        first_s, memory = time.perf_counter() - started_s, []
        sizes.clear()
        started_s = time.perf_counter()
        least_s, least_rounds = (0, 2) if tiny else (TIMED_S, 6)
        while time.perf_counter() - started_s < least_s or len(memory) < least_rounds:
            sum(1 for _ in islice(batches, round_steps))
            memory.append(psutil.Process().memory_info().rss / 1e6)
        seconds = time.perf_counter() - started_s
    units = len(memory) * round_steps * size * job.stream.example_shape[1] / UNIT_SAMPLES
    return {
        "name": f"feed-{name}",
        "batch": f"{size} of {job.stream.example_shape[1]:,}",
        "windows_per_s": round(units / seconds),
        "bytes_a_window": round(sum(sizes) / units),
        "first_batch_s": round(first_s, 1),
        "memory_mb": [round(max(memory[: len(memory) // 2])), round(max(memory[len(memory) // 2 :]))],
    }


def rows(folder: Path, tiny: bool) -> Iterator[dict[str, Any]]:
    if not (folder / "cohort" / MANIFEST_NAME).exists():
        make_cohort(folder, *((20, 1) if tiny else (SUBJECTS, WEEK_HOURS)))
    for name in RECIPES[-1:] if tiny else RECIPES:
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            yield process.submit(measure, name, folder, tiny).result()
