"""A Ray worker's peak memory in `predict`: on a simulated pair of a day, one of ten weeks, and ten of a day.

Linux only.
"""

import argparse
import resource
import shutil
import tempfile
from functools import partial
from pathlib import Path

from ingest_memory import watch_workers
from simulated_files import copy_cohort, simulate_day
from weeklong.compute.session import ray_session
from weeklong.inference.builtin import NEWEST
from weeklong.prediction.run import predict
from weeklong.prediction.setup import open_prediction
from weeklong.prediction.timeline import Options
from weeklong.workspace import Workspace


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default=NEWEST, help="built in, or a folder")
    parser.add_argument("--days", type=int, default=70, help="of the long recording")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        day = Path(folder, "day")
        simulate_day(day)
        for days, subjects in ((1, 1), (options.days, 1), (1, 10)):
            scratch = Path(folder, f"{subjects}-of-{days}")
            source, workspace = copy_cohort(day, days, subjects, scratch), Workspace.open(scratch / "home")
            opened = partial(
                open_prediction, workspace, str(source), options.model, Options(smooth=True), None
            )
            with ray_session(workspace, cpus=1), watch_workers("ray::FlatMap") as readers, opened():
                pass
            with (
                ray_session(workspace, cpus=1),
                watch_workers("ray::Map(") as workers,
                opened() as prediction,
            ):
                predict(workspace, prediction)
            peaks_mb, seconds = zip(*workers.values(), strict=True)
            driver_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
            print(
                f"{subjects:3} x {days:3} days: ingesting worker's peak {max(readers.values())[0]:4.0f} MB, "
                f"classifying worker's {max(peaks_mb):4.0f} MB, driver's so far "
                f"{driver_mb:4.0f} MB, {sum(seconds):6.1f} s of processor time with imports",
                flush=True,
            )
            shutil.rmtree(scratch)


if __name__ == "__main__":
    main()
