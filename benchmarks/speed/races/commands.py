"""Raw pairs to daily tables: `weeklong predict` and a script around acti-motus, each from start to exit."""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from weeklong.simulator.cohort import simulate_cohort

from benchmarks.simulated_files import copy_cohort, mend_blocks
from benchmarks.speed.races.race import CORES, Race, Timed, timed, within

WEEKS = 8
SCRIPT = "benchmarks.speed.acti_motus_study"
SAME_HELP = {"MALLOC_MMAP_MAX_": "0", "MALLOC_TRIM_THRESHOLD_": str(2**33), "OMP_NUM_THREADS": "1"}
"""weeklong too has glibc keep freed memory, and gives each of its workers one thread."""


def _compare(ours: pd.DataFrame, theirs: pd.DataFrame) -> str:
    """Only that both went through every subject and hour. Their scores are compared on real people."""
    own, other = (
        days.set_index("subject").filter(regex="(?<!missing)_min$").sum(axis=1).groupby("subject").sum()
        for days in (ours, theirs)
    )
    return within("minutes covered (share)", (own / other - 1).abs().max(skipna=False), 0.01)


def _race(folder: Path, hours: float, subjects: int, work: str) -> Race:
    simulate_cohort(folder / "one", subjects=1, hours=hours, seed=0, file_format="cwa")
    for file in (folder / "one").glob("*.cwa"):
        mend_blocks(file)
    source, out = copy_cohort(folder / "one", 1, subjects, folder), folder / "out"

    def run(command: list[str | Path], environment: dict[str, str]) -> Timed:
        out.mkdir()
        seconds, _ = timed(
            lambda: subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)
        )
        table = pd.read_csv(out / "days.csv")
        shutil.rmtree(out)
        return Timed(seconds, table)

    ours = [
        Path(sys.executable).with_name("weeklong"),
        "predict",
        source,
        "--out",
        out,
        "--home",
        out / "home",
    ]
    theirs = [sys.executable, "-m", SCRIPT, source, out / "days.csv", f"--cores={CORES}"]
    return Race(
        work,
        f"actfast, then acti-motus {version('acti-motus')}",
        partial(run, ours, {}),
        partial(run, theirs, SAME_HELP),
        _compare,
        rivals={"the same, tuned": partial(run, [*theirs, "--tuned"], SAME_HELP)},
    )


def study(folder: Path, tiny: bool) -> Iterator[Race]:
    work = f"`weeklong predict` on {WEEKS} week-long .cwa pairs"
    yield replace(_race(folder, *((1, 2) if tiny else (168, WEEKS)), work), long=True)


def small_job(folder: Path, tiny: bool) -> Iterator[Race]:
    yield _race(folder, 1 if tiny else 24, 1, "`weeklong predict` on one day's pair")
