"""Run weeklong beside each baseline, and update `results.json` and its page.

It needs the `bench` extra and an idle machine.
"""

import argparse
import json
import os
import platform
import re
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from weeklong.runtime.memory import keep_freed_memory

from benchmarks.speed.write_performance import FEED, PAGE, RESULTS, page

MIN_PAIRS = 5
RACES = {
    "study": "commands:study",
    "small-job": "commands:small_job",
    "prepare": "preparing:prepare_file",
    "cwa-read": "reading:cwa_read",
    "gt3x-read": "devices:gt3x_read",
    "geneactiv-read": "devices:geneactiv_read",
    "csv-read": "reading:csv_read",
    "ingest-scaling": "on_ray:ingest_scaling",
    "train-step": "steps:train_step",
    "student-step": "steps:student_step",
    "streaming": "on_ray:streaming",
}


def processor() -> str:
    listing = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", listing.read_text()) if listing.exists() else None
    return found[1] if found else platform.processor()


def run(name: str, pairs: int, tiny: bool = False) -> dict[str, Any]:
    keep_freed_memory()  # as weeklong's tasks do; both sides gain
    set_up = contextmanager(resolve_name(f"benchmarks.speed.races.{RACES[name]}"))
    with tempfile.TemporaryDirectory() as folder, set_up(Path(folder), tiny) as race:
        return (
            {"name": name}
            | race.run(0 if tiny else pairs)
            | {"processor": processor(), "date": time.strftime("%Y-%m-%d")}
        )


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"default: all of feed, {', '.join(RACES)}")
    parser.add_argument("--pairs", type=int, default=MIN_PAIRS, help=f"under {MIN_PAIRS}, nothing is saved")
    parser.add_argument("--tiny", action="store_true", help="only to see that it runs")
    options = parser.parse_args(arguments)
    if unknown := set(options.names) - {"feed", *RACES}:
        parser.error(f"there is no row {min(unknown)}")
    if (
        hasattr(os, "sched_setaffinity") and not options.tiny
    ):  # so that a library that takes every core has two, as we do
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    results = {row["name"]: row for row in json.loads(RESULTS.read_text())} if RESULTS.exists() else {}
    if "feed" in (options.names or ["feed"]):
        with tempfile.TemporaryDirectory() as folder:
            rows = list(resolve_name("benchmarks.speed.feed:rows")(Path(folder), options.tiny))
        print(*rows, sep="\n", flush=True)
        if not options.tiny:
            FEED.write_text(json.dumps(rows, indent=1) + "\n")
    for name in filter(RACES.__contains__, options.names or RACES):
        if options.tiny:
            row = run(name, options.pairs, tiny=True)
        else:
            with ProcessPoolExecutor(
                1, get_context("spawn")
            ) as process:  # no row inherits another's settings
                results[name] = row = process.submit(run, name, options.pairs).result()
        for one in row["baselines"]:
            print(
                f"{name:15} {one['ratio']:6.2f} x  {row['weeklong_s']:.3g} s against {one['seconds']:.3g} s "
                f"for {one['name']}",
                flush=True,
            )
        if options.pairs >= MIN_PAIRS and not options.tiny:
            RESULTS.write_text(json.dumps([results[key] for key in RACES if key in results], indent=1) + "\n")
    if not options.tiny:
        PAGE.write_text(page())


if __name__ == "__main__":
    main()
