import errno
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial

import pandas as pd
import psutil
import pytest

from weeklong.errors import WeeklongError
from weeklong.ingest.resolve import cached_job, ingest_cached
from weeklong.ingest.settings import IngestSettings
from weeklong.recordings.people.person import PersonSource
from weeklong.simulator.cohort import simulate_cohort
from weeklong.storage import Location
from weeklong.workspace import Workspace


@pytest.fixture
def study(cohort, tmp_path):
    return shutil.copytree(cohort, tmp_path / "study")


def unplaced(shards):
    return [shard.model_dump(exclude={"index_place"}) for shard in shards]


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("[!.]*.*")}


def kill_with_descendants(process):
    family = [process, *process.children(recursive=True)]
    for act in (psutil.Process.suspend, psutil.Process.kill):  # all stop before any can see another die
        for member in family:
            with suppress(psutil.NoSuchProcess):
                act(member)
    process.wait()


def test_killed_half_way_a_second_run_ends_with_the_same_data(tmp_path, weeklong, ray_cluster):
    study, out, subjects = tmp_path / "study", tmp_path / "out", 8
    simulate_cohort(study, subjects, 0.25, seed=1, file_format="cwa")
    # On Ray too: with more threads than a worker has, BLAS may round the resampled values differently.
    assert weeklong("ingest", study, "--out", tmp_path / "unbroken") == 0
    command = ["-c", "from weeklong.cli.main import main; main()", "ingest", study, "--out", out]
    with (log := tmp_path / "log").open("w") as stream:
        process = psutil.Popen([sys.executable, *command], stdout=stream, stderr=subprocess.STDOUT)
    try:
        deadline_s = time.monotonic() + 300
        while len(list(out.glob("receipts/sim*.json"))) < 2 or not any(out.glob("shards/*.partial")):
            assert process.poll() is None and time.monotonic() < deadline_s, log.read_text()
            time.sleep(0.002)
    finally:
        with suppress(psutil.NoSuchProcess):
            kill_with_descendants(process)
    done = {path: path.stat().st_mtime_ns for path in out.glob("receipts/sim*.json")}
    assert 2 <= len(done) < subjects and not (out / "manifest.json").exists()
    assert weeklong("ingest", study, "--out", out) == 0
    assert {path: path.stat().st_mtime_ns for path in done} == done
    for folder in (out, tmp_path / "unbroken"):
        (folder / "report.html").unlink()
    assert contents(out) == contents(tmp_path / "unbroken")


@pytest.mark.parametrize("step", range(1, 10))
def test_stopped_before_any_write_an_update_keeps_the_old_data_and_completes(
    study, tmp_path, ingest_here, monkeypatch, step
):
    for name in ("sim003.csv", "sim004.csv"):
        (study / name).unlink()
    for file in study.glob("*.csv"):
        file.write_text("".join(file.read_text().splitlines(keepends=True)[:500]))
    out = tmp_path / "out"
    old = ingest_here(study, out).shards
    ingest_here(study, tmp_path / "unbroken", resample_hz=25)
    create, calls = Location.create, iter(range(1, 100))

    def create_or_stop(self):
        if next(calls) == step:
            raise KeyboardInterrupt
        return create(self)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Location, "create", create_or_stop)
        ingest_here(study, out, resample_hz=25)
    assert [sum(row.length for row in old.rows(shard)) for shard in old.shards] == [499, 499]
    ingest_here(study, out, resample_hz=25)
    assert contents(out) == contents(tmp_path / "unbroken")


def fail_on(monkeypatch, subject, error):
    sound = PersonSource.open

    def open_or_fail(self, settings):
        if self.subject == subject:
            raise error
        return sound(self, settings)

    monkeypatch.setattr(PersonSource, "open", open_or_fail)


@pytest.mark.parametrize("error", [ZeroDivisionError("by zero"), OSError(errno.EIO, "bad sector")])
def test_any_fault_of_a_reader_skips_one_recording_until_the_next_run(
    study, tmp_path, ingest_here, monkeypatch, error
):
    with monkeypatch.context() as patch:
        fail_on(patch, "sim001", error)
        ((subject, reason),) = ingest_here(study, tmp_path / "out").skipped
    assert subject == "sim001" and "sim001.csv" in reason and str(error) in reason
    again = ingest_here(study, tmp_path / "out")
    assert (again.processed, again.skipped) == (1, ())


@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "No room"), WeeklongError("No room to unpack")])
def test_a_full_disk_stops_the_ingest(study, tmp_path, ingest_here, monkeypatch, error):
    fail_on(monkeypatch, "sim002", error)
    with pytest.raises(WeeklongError, match="No room"):
        ingest_here(study, tmp_path / "out")


@pytest.mark.parametrize("cached", [False, True])
def test_new_files_that_outvote_the_stored_ones_redo_nothing(
    study, tmp_path, ingest_here, ray_cluster, cached
):
    run = partial(ingest_here, study, tmp_path / "out")
    if cached:
        home = Workspace.open(tmp_path / "home")

        def run():
            return ingest_cached(cached_job(Location.of(study), IngestSettings(), home), home)

    first = run().shards
    slower = pd.read_csv(study / "sim001.csv")[:2000:2].assign(arm_x=1, arm_y=0, arm_z=0)
    for number in range(5):
        slower.to_csv(study / f"a{number}.csv")
    again = run()
    assert (again.processed, again.skipped, again.shards.manifest.rate_hz) == (5, (), 50)
    assert unplaced(again.shards.shards[5:]) == unplaced(first.shards)


def test_the_shard_of_a_lost_or_spoilt_file_is_kept(study, tmp_path, ingest_here):
    out = tmp_path / "out"
    first = ingest_here(study, out).shards
    (study / "sim001.csv").rename(tmp_path / "away.csv")
    (study / "sim002.csv").write_text("spoilt")
    assert ingest_here(study, out).shards.subjects == ["sim003", "sim004"]
    assert pd.read_csv(out / "quality.csv").set_index("subject").status["sim001"] == "absent"
    assert all((out / shard.file).exists() for shard in first.shards)
    (tmp_path / "away.csv").rename(study / "sim001.csv")
    back = ingest_here(study, out)
    assert (back.processed, unplaced(back.shards.shards)[0]) == (0, unplaced(first.shards)[0])


def test_a_second_file_of_a_subject_is_skipped_and_the_stored_one_stays(study, tmp_path, ingest_here):
    first = ingest_here(study, tmp_path / "out").shards
    (study / "again").mkdir()
    shutil.copy(study / "sim002.csv", study / "again/sim001.csv")
    again = ingest_here(study, tmp_path / "out")
    ((name, reason),) = again.skipped
    assert name == "again/sim001.csv" and "both subject 'sim001'" in reason
    assert (again.processed, again.shards) == (0, first)
