"""A Ray worker's peak memory and time on one simulated .cwa pair, at ten times the length, and on ten pairs.

Linux only. At the default size, the temporary folder needs 7 GB.
"""

import argparse
import shutil
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from simulated_files import copy_cohort, simulate_day
from weeklong.compute.session import ray_session
from weeklong.ingest.run import ingest
from weeklong.ingest.settings import IngestSettings
from weeklong.workspace import Workspace

MAX_PEAK_MB = 1000


@contextmanager
def watch_workers(title: str) -> Iterator[dict[int, tuple[float, float]]]:
    """By process: the kernel's record of its peak resident memory in MB, and its processor seconds."""
    seen: dict[int, tuple[float, float]] = {}
    done = threading.Event()

    def look() -> None:
        for process in psutil.Process().children(recursive=True):
            with suppress(psutil.Error, OSError, IndexError):
                if process.cmdline()[0].startswith(title) or process.pid in seen:
                    status = Path(f"/proc/{process.pid}/status").read_text()
                    peak_mb = int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6
                    seen[process.pid] = peak_mb, sum(process.cpu_times()[:2])

    def watch() -> None:
        while not done.wait(0.1):
            look()

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield seen
    finally:
        done.set()
        watcher.join()
        look()


def measure(day: Path, days: int, subjects: int, scratch: Path) -> tuple[float, float, float]:
    """Hours stored, peak MB and processor seconds, on a new Ray of one CPU that is given every subject."""
    source = copy_cohort(day, days, subjects, scratch)
    workspace = Workspace.open(scratch / "home")
    with ray_session(workspace, cpus=1), watch_workers("ray::FlatMap") as workers:
        result = ingest(source, scratch / "shards", IngestSettings(), workspace)
    if result.skipped or not workers:
        raise SystemExit(f"Nothing was measured: {result.skipped or 'no worker was seen'}")
    peaks_mb, seconds = zip(*workers.values(), strict=True)
    return result.shards.hours, max(peaks_mb), sum(seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=7)
    parser.add_argument("--times", type=int, default=10, help="how much longer, and how many subjects")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        day, scratch = Path(folder, "day"), Path(folder, "case")
        simulate_day(day)
        for days, subjects in (
            (options.days, 1),
            (options.days * options.times, 1),
            (options.days, options.times),
        ):
            hours, peak_mb, seconds = measure(day, days, subjects, scratch)
            shutil.rmtree(scratch)
            print(
                f"{subjects:3} x {days:3} days: {hours:7,.0f} h stored, worker's peak {peak_mb:4.0f} MB, "
                f"{seconds:6.1f} s of processor time with imports ({24 * seconds / hours:.2f} s a day)",
                flush=True,
            )
            if peak_mb > MAX_PEAK_MB:
                raise SystemExit(f"The peak is over {MAX_PEAK_MB} MB.")


if __name__ == "__main__":
    main()
