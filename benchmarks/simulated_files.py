"""Simulated recordings and shards for the benchmarks."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from weeklong.compute.people import in_this_process
from weeklong.ingest.discovery import discover
from weeklong.ingest.run import IngestJob
from weeklong.ingest.settings import IngestSettings
from weeklong.recordings.devices.axivity_blocks import BLOCK, HEADER_BYTES, clocks_ns, word_sums
from weeklong.shards.reader import ShardSet
from weeklong.simulator.cohort import simulate_cohort
from weeklong.storage import Location


def repeat_day(day: Path, days: int, out: Path) -> None:
    """The day's blocks again and again, with the date moved on. Simulating ten weeks would be slow."""
    content = day.read_bytes()
    blocks = np.frombuffer(content, BLOCK, offset=HEADER_BYTES).copy()
    dates = clocks_ns(blocks).clip(0).astype("M8[ns]").astype("M8[D]")
    with out.open("wb") as file:
        file.write(content[:HEADER_BYTES])
        for number in range(days):
            date = dates + number
            month = date.astype("M8[M]")
            years, months = np.divmod((month - np.datetime64("2000-01")).astype(int), 12)
            fields = years % 64 << 9 | months + 1 << 5 | (date - month).astype(int) + 1
            moved = blocks.copy()
            moved["clock"] = fields << 17 | blocks["clock"] & 0x1FFFF
            moved["checksum"] -= word_sums(moved) - word_sums(blocks)  # A damaged block stays damaged.
            file.write(moved.tobytes())


def simulate_day(folder: Path, tiny: bool = False) -> None:
    """A minute short, so that no day overlaps the next whatever the clocks' offsets."""
    simulate_cohort(folder, subjects=1, hours=3 if tiny else 24 - 1 / 60, seed=0, file_format="cwa")


def copy_cohort(day: Path, days: int, subjects: int, scratch: Path) -> Path:
    source = scratch / "recordings"
    source.mkdir(parents=True)
    for ending in ("_B.cwa", "_T.cwa"):
        repeat_day(day / f"sim001{ending}", days, source / f"s0{ending}")
        for number in range(1, subjects):
            os.link(source / f"s0{ending}", source / f"s{number}{ending}")
    return source


def mend_blocks(file: Path) -> Path:
    """The simulator damages some blocks of a .cwa file, which not every peer gets past."""
    blocks = np.memmap(file, BLOCK, "r+", HEADER_BYTES)
    blocks["checksum"] -= word_sums(blocks)
    blocks.flush()
    return file


def clean_file(folder: Path, hours: float) -> Path:
    simulate_cohort(folder, subjects=1, hours=hours, seed=0, file_format="cwa")
    return mend_blocks(folder / "sim001_B.cwa")


def ingest_here(source: Path, out: Path, **settings: Any) -> ShardSet:
    """Without Ray."""
    cohort, shards = discover(Location.of(source)), Location.of(out)
    return IngestJob.of(cohort, IngestSettings(**settings), shards).run(in_this_process).shards


def labelled_shards(folder: Path, subjects: int, hours: float) -> ShardSet:
    simulate_cohort(folder / "labelled", subjects, hours, seed=0)
    return ingest_here(folder / "labelled", folder / "labelled-shards")
