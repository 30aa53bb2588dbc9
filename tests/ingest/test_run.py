import shutil

import numpy as np
import pandas as pd
import pytest

from weeklong.errors import InputError
from weeklong.ingest.resolve import open_data
from weeklong.ingest.run import ingest
from weeklong.ingest.settings import IngestSettings
from weeklong.recordings.labels.harth import CODES
from weeklong.shards.reader import ShardSet
from weeklong.workspace import Workspace


@pytest.fixture
def study(cohort, tmp_path):
    return shutil.copytree(cohort, tmp_path / "study")


def test_shards_hold_the_files_samples_times_and_labels(cohort, shards):
    table = pd.read_csv(cohort / "sim002.csv", parse_dates=["timestamp"])
    rows = list(shards.rows(shards.shards[1]))
    assert [row.start_ns for row in rows] == [time.value for time in table.timestamp[::15_000]]
    samples = np.hstack([row.samples() for row in rows]).T
    np.testing.assert_allclose(samples, table[shards.manifest.channels], atol=3e-4)
    assert [CODES[row.label_names[code]] for row in rows for code in row.labels] == table.label.tolist()
    assert shards.manifest.simulated


def test_on_ray_a_bad_recording_is_skipped_and_the_rest_go_on(
    study, shards, tmp_path, workspace, ray_cluster
):
    (study / "=1+1.csv").write_text("not a table\n")
    result = ingest(study, tmp_path / "out", IngestSettings(), workspace)
    assert [subject for subject, _ in result.skipped] == ["=1+1"]
    assert ShardSet.open(tmp_path / "out").fingerprint == shards.fingerprint
    for shard in shards.shards:
        assert (tmp_path / "out" / shard.file).read_bytes() == (shards.location / shard.file).read_bytes()
    quality = pd.read_csv(tmp_path / "out/quality.csv").set_index("subject")
    assert quality.status.tolist() == ["skipped"] + ["ok"] * 4 + ["ignored"]
    assert "=1+1.csv" in quality.reason["'=1+1"]


def test_a_second_run_does_only_what_is_new_changed_or_missing(study, tmp_path, ingest_here):
    out = tmp_path / "out"
    first = ingest_here(study, out).shards
    assert ingest_here(study, out).processed == 0
    (study / "sim004.csv").rename(study / "new.csv")
    pd.read_csv(study / "sim001.csv")[:500].to_csv(study / "sim001.csv")
    (out / first.shards[1].file).rename(out / f"{first.shards[1].file}.0a1b2c3d.partial")
    again = ingest_here(study, out)
    assert again.processed == 3
    assert again.shards.subjects == ["new", "sim001", "sim002", "sim003"]
    assert again.shards.shards[1].samples == 500
    assert len(list(out.glob("shards/*"))) == 10  # with those of sim004, which are kept
    assert ingest_here(study, out, resample_hz=50).processed == 0
    assert ingest_here(study, out, resample_hz=25).processed == 4


def test_the_commonest_channels_are_stored(study, tmp_path, ingest_here):
    table = pd.read_csv(study / "sim001.csv")
    table.filter(regex="time|back").to_csv(study / "fewer.csv")
    table.assign(arm_x=1, arm_y=0, arm_z=0).to_csv(study / "more.csv")
    result = ingest_here(study, tmp_path / "out")
    ((subject, reason),) = result.skipped
    assert subject == "fewer" and "lacks thigh_x" in reason
    assert result.shards.shards[0].mean == result.shards.shards[1].mean


def test_an_output_inside_the_source_is_not_read_as_recordings(study, ingest_here):
    ingest_here(study, study / "out")
    again = ingest_here(study, study / "out")
    assert (again.processed, again.skipped) == (0, ())


def test_nothing_of_the_users_is_replaced(study, tmp_path, ingest_here, workspace):
    ingest_here(study, tmp_path / "out")
    (tmp_path / "manifest.json").write_text("{}")
    for source, out, cause in (
        (study / "sim001.csv", tmp_path / "out", "another study"),
        (study, study, "holds the recordings"),
        (study, tmp_path, "was not written by"),
    ):
        with pytest.raises(InputError, match=cause):
            ingest(source, out, IngestSettings(), workspace)


def test_without_data_simulated_cwa_pairs_are_ingested_with_labels(workspace, ray_cluster):
    result = open_data(None, workspace)
    shards, manifest = result.shards, result.shards.manifest
    assert (manifest.dataset, manifest.simulated, len(shards.subjects)) == ("simulated", True, 8)
    assert (result.skipped, set(manifest.label_names)) == ((), set(CODES))
    for shard in shards.shards:
        assert sum(source.path.endswith(".cwa") for source in shard.sources) == 2
        assert sum(shard.labels.values()) > 0.8 * shard.samples
    assert open_data(None, workspace).processed == 0


def test_raw_data_is_cached_and_its_skips_are_told_each_time(study, tmp_path, ray_cluster, capsys):
    workspace = Workspace.open(tmp_path / "home")
    (study / "bad.csv").touch()
    assert open_data(str(study), workspace).processed == 5
    capsys.readouterr()
    again = open_data(str(study), workspace, rate_hz=50)
    assert (again.processed, len(again.skipped)) == (0, 1)
    assert "Skipped bad" in capsys.readouterr().err


def test_shards_are_opened_or_stored_again_at_another_rate(shards, workspace, ray_cluster):
    assert open_data(str(shards.location), workspace).shards == shards
    slower = open_data(str(shards.location), workspace, rate_hz=25).shards
    assert (slower.manifest.rate_hz, slower.manifest.simulated) == (25, True)
    for new, old in zip(slower.shards, shards.shards, strict=True):
        assert new.samples == old.samples / 2
        assert new.labels == pytest.approx({name: count / 2 for name, count in old.labels.items()}, abs=1)
        assert new.mean == pytest.approx(old.mean, abs=1e-3)
