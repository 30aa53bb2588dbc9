"""What a cohort of HUNT4's head count costs apart from its samples: 35,000 recordings of three seconds.

Linux only; the temporary folder needs 5 GB.
"""

import argparse
import io
import pickle
import resource
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path

import numpy as np
import psutil

from weeklong import predict
from weeklong.compute.session import ray_session
from weeklong.ingest.discovery import discover
from weeklong.ingest.run import ingest
from weeklong.ingest.settings import IngestSettings
from weeklong.shards.reader import ShardSet
from weeklong.storage import Location
from weeklong.workspace import Workspace


def write_recordings(folder: Path, count: int) -> None:
    """The same noise for each subject, in the layout of HUNT4's windows, which is the cheapest to read."""
    window = io.BytesIO()
    np.savez(window, np.random.default_rng(0).normal([-1, 0, 0] * 2, 0.2, (150, 6)).astype(np.float32))
    for number in range(count):
        (subject := folder / str(4_000_000 + number)).mkdir(parents=True)
        (subject / "2018-01-01_10.npz").write_bytes(window.getvalue())


def others_cpu_s() -> float:
    """Of the processes that this one started: Ray's own, and its workers."""
    total = sum(psutil.Process().cpu_times()[2:4])
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            total += sum(process.cpu_times()[:4])
    return total


@contextmanager
def stage(name: str) -> Iterator[None]:
    own_s, others_s, wall_s = time.process_time(), others_cpu_s(), time.monotonic()
    yield
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    print(
        f"{name:32} driver {time.process_time() - own_s:6.1f} CPU s, others {others_cpu_s() - others_s:6.1f} "
        f"CPU s, wall {time.monotonic() - wall_s:6.1f} s, driver's peak so far {peak_mb:5.0f} MB",
        flush=True,
    )


def run_predict(source: Path, out: Path, workspace: Workspace) -> None:
    with stage("Predict, with tables and pages"), redirect_stdout(io.StringIO()):
        result = predict(source, out=out, home=workspace.root, ray=False)
    report_mb = (out / "report.html").stat().st_size / 1e6
    print(f"Predicted {len(result.analysis):,} people; the report is {report_mb:.1f} MB.")


def run_ingest(source: Path, out: Path, workspace: Workspace, count: int, cpus: int) -> None:
    with stage("Listing"):
        discover(Location.of(source))
    with ray_session(workspace, cpus=cpus), stage("Ingest, with the manifest"):
        stored = len(ingest(source, out, IngestSettings(), workspace).shards.shards)
    with stage("Again, with nothing to do"):
        redone = ingest(source, out, IngestSettings(), workspace).processed
    print(
        f"Stored {stored:,}, redid {redone}; the manifest is {(out / 'manifest.json').stat().st_size:,} bytes."
    )
    if (stored, redone) != (count, 0):
        raise SystemExit("Recordings were lost, or done again.")


def start_pretraining(out: Path) -> None:
    import torch

    from weeklong.pretraining.job import PretrainJob
    from weeklong.recipes.library import load_recipe

    torch.set_num_threads(1)
    with stage("Opening the manifest"):
        shards = ShardSet.open(out)
    with stage("PretrainJob.create"):
        job = PretrainJob.create(load_recipe("simclr"), [shards], seed=0)
    batch_size = job.settings.train.batch_size
    with stage("The first batch"):
        next(job.stream.batches(0, job.steps, batch_size))
    print(f"The job is {len(pickle.dumps(job)):,} bytes.")


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--recordings", type=int, default=35_000)
    parser.add_argument("--cpus", type=int, default=2, help="for Ray")
    parser.add_argument("--only", choices=["predict", "training"])
    options = parser.parse_args(arguments)
    with tempfile.TemporaryDirectory() as folder:
        source, out, workspace = (
            Path(folder, "study"),
            Path(folder, "shards"),
            Workspace.open(f"{folder}/home"),
        )
        write_recordings(source, options.recordings)
        if options.only != "training":
            run_predict(source, Path(folder, "days"), workspace)
        if options.only != "predict":
            run_ingest(source, out, workspace, options.recordings, options.cpus)
            start_pretraining(out)


if __name__ == "__main__":
    main()
