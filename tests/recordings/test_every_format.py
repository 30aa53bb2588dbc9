"""The contract of every format in the list. A new one needs only a writer in `tests/fixtures/devices.py`."""

import gzip
import tracemalloc
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tests.fixtures.cwa import START_NS
from tests.fixtures.devices import NAME, WRITERS, upright
from tests.fixtures.tables import opened

from weeklong.errors import InputError
from weeklong.recordings.devices.activpal import MOST_MISCOUNT
from weeklong.recordings.formats import FORMATS

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=40)
DEVICES = [one.name for one in FORMATS if one.from_device]


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    def save(name, content):
        (file := tmp_path_factory.mktemp("format") / name).write_bytes(content)
        return file

    return save


def test_every_format_has_a_writer():
    assert {name.partition(",")[0] for name in WRITERS} == {one.name for one in FORMATS}


@pytest.mark.parametrize("name", WRITERS)
@settings(seeded, max_examples=6)
@given(st.integers(0, 1000), st.sampled_from([600, 900, 1500]))
def test_what_is_written_reads_back(name, save, seed, samples):
    ending, content, expected, rate_hz = WRITERS[name](upright(samples, seed, 128 if name == "SENS" else 256))
    summary, chunk = opened(save(f"p{ending}", content))
    np.testing.assert_allclose(chunk.samples, expected, atol=1e-6)
    np.testing.assert_allclose(chunk.times_ns - START_NS, np.arange(samples) * 1e9 / rate_hz, atol=1e6)
    assert (summary.nominal_rate_hz, summary.gaps, summary.doubts) == (rate_hz, 0, [])


@pytest.mark.thorough
@pytest.mark.parametrize("name", WRITERS)
@seeded
@given(st.randoms(use_true_random=False), st.sampled_from(["cut", "change", "drop", "zeros"]))
def test_any_damage_gives_samples_or_an_error_that_names_the_file(name, save, random, how):
    ending, content, expected, _ = WRITERS[name](upright(900))
    at = random.choice(
        [random.randrange(len(content)), random.randrange(300), len(content) - random.randrange(1, 300)]
    )
    middle = {"change": bytes([random.randrange(256)]), "zeros": bytes(64)}.get(how, b"")
    file = save(
        f"p{ending}", content[:at] + (b"" if how == "cut" else middle + content[at + max(len(middle), 1) :])
    )
    tracemalloc.start()
    try:
        summary, chunk = opened(file)
        assert np.abs(chunk.samples).max() <= 24 and NAME not in str(summary)
        # An activPAL marks no samples, so what is left of a cut word `tail` passes for one.
        assert len(chunk) <= expected.shape[1] * (1 + MOST_MISCOUNT * name.startswith("activPAL"))
    except InputError as error:
        assert file.name in str(error) and NAME not in str(error)
    finally:
        peak_bytes = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak_bytes < 100e6


@pytest.mark.parametrize("name", [name for name in WRITERS if not name.startswith(("Parquet", "activPAL"))])
def test_a_file_that_is_cut_short_gives_its_start_and_says_so(name, save):
    ending, content, expected, _ = WRITERS[name](
        upright(1500, per_g={"SENS": 128, "ActiGraph, 12 bits": 341}.get(name, 256))
    )
    cut = len(content) * 6 // 10 + 1
    if ending == ".csv":
        cut = content.index(b"\n", cut) + 8
    summary, chunk = opened(save(f"p{ending}", content[:cut]))
    assert len(chunk) > 600 and any("cut" in text or "ends in the middle" in text for text in summary.notes)
    np.testing.assert_allclose(chunk.samples, expected[:, : len(chunk)], atol=1e-6)


@pytest.mark.parametrize("name", DEVICES)
def test_a_devices_file_may_be_packed(name, save):
    ending, content, expected, _ = WRITERS[name](upright(600))
    with zipfile.ZipFile(archive := save("p.zip", b""), "w") as packed:
        packed.writestr(f"p_thigh{ending}", content)
    for file in (archive, save(f"p_thigh{ending}.gz", gzip.compress(content))):
        summary, chunk = opened(file)
        assert summary.channels[0] == "thigh_x"
        np.testing.assert_allclose(chunk.samples, expected, atol=1e-6)


def test_every_format_is_classified_and_no_name_is_kept(weeklong, ray_cluster, workspace, tmp_path, capsys):
    (tmp_path / "study").mkdir()
    for number, name in enumerate(WRITERS):
        ending, content, *_ = WRITERS[name](upright(1500, per_g=128 if name == "SENS" else 256))
        (tmp_path / f"study/p{number}_thigh{ending}").write_bytes(content)
    assert (
        weeklong("predict", tmp_path / "study", "--timezone", "Europe/Oslo", "--out", tmp_path / "out") == 0
    )
    assert f"Subjects: {len(WRITERS)}; skipped: 0" in capsys.readouterr().out
    kept = [
        file
        for folder in (workspace.shards, workspace.logs, tmp_path / "out")
        for file in folder.rglob("*.*")
    ]
    assert not [
        file
        for file in [*kept, workspace.mlflow / "mlflow.db"]
        if file.is_file() and NAME.encode() in file.read_bytes()
    ]
