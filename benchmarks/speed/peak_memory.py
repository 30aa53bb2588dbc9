"""A Ray worker's peak memory and time in `ingest` and in `predict`, on simulated .cwa pairs.

Linux only. The temporary folder needs 7 GB.
"""

import argparse
import shutil
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from weeklong.compute.session import ray_session
from weeklong.ingest.run import ingest
from weeklong.ingest.settings import IngestSettings
from weeklong.prediction.request import Request
from weeklong.prediction.run import choose_pool, predict
from weeklong.prediction.study import open_study
from weeklong.workspace import Workspace

from benchmarks.simulated_files import copy_cohort, simulate_day

CASES = ((7, 1), (70, 1), (7, 4))
"""Days, and subjects."""


@contextmanager
def watch_workers() -> Iterator[dict[int, tuple[float, float]]]:
    """By process: the kernel's record of its peak resident memory in MB, and its processor seconds."""
    seen: dict[int, tuple[float, float]] = {}
    done = threading.Event()

    def look() -> None:
        for process in psutil.Process().children(recursive=True):
            with suppress(psutil.Error, OSError, IndexError):
                if process.cmdline()[0].startswith("ray::Map") or process.pid in seen:
                    status = Path(f"/proc/{process.pid}/status").read_text()
                    peak_mb = int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6
                    seen[process.pid] = peak_mb, sum(process.cpu_times()[:2])

    def watch() -> None:
        while not done.wait(0.03):
            look()

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield seen
    finally:
        done.set()
        watcher.join()
        look()


def run_ingest(source: Path, workspace: Workspace) -> None:
    ingest(source, workspace.root / "own", IngestSettings(), workspace)


def run_predict(source: Path, workspace: Workspace) -> None:
    study = open_study(workspace, Request(source=str(source)))
    predict(workspace, study, choose_pool(workspace, study, on_ray=True))


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="only to see that it runs")
    tiny = parser.parse_args(arguments).tiny
    with tempfile.TemporaryDirectory() as folder:
        day, scratch = Path(folder, "day"), Path(folder, "case")
        simulate_day(day, tiny)
        for days, subjects in [(1, 1)] if tiny else CASES:
            source, workspace = copy_cohort(day, days, subjects, scratch), Workspace.open(scratch / "home")
            for command, run in (("ingest", run_ingest), ("predict", run_predict)):
                with ray_session(workspace, cpus=1), watch_workers() as workers:
                    run(source, workspace)
                peaks_mb, seconds = zip(*workers.values(), strict=True)
                print(
                    f"{command:7} {subjects} x {days:2} days: peak {max(peaks_mb):4.0f} MB, "
                    f"{sum(seconds) / days / subjects:.2f} s of processor time a day, with imports",
                    flush=True,
                )
            shutil.rmtree(scratch)


if __name__ == "__main__":
    main()
