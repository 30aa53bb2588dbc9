"""The planted faults, found again with another reader and plain arithmetic."""

import json
from itertools import pairwise

import actfast
import numpy as np
import pytest

from weeklong.recordings.people.grouping import find
from weeklong.recordings.recording import Chunk, ReadSettings
from weeklong.simulator.cohort import is_complete, simulate_cohort
from weeklong.storage import Location


def simulated(folder, subjects, hours):
    simulate_cohort(folder, subjects, hours, seed=0, file_format="cwa")
    return json.loads((folder / "truth.json").read_text())["subjects"]


def sensors(folder, name, truth):
    """Back and thigh: each as one chunk, its clock's seconds from the start, and its calibrated samples."""
    (source,) = find([Location.of(file) for file in folder.glob(f"{name}_*")], Location.of(folder))
    with source.open(ReadSettings()) as recording:
        for stream, own in zip(recording.streams, truth["sensors"].values(), strict=True):
            chunk = Chunk.join(list(stream.chunks()))
            times_s = (chunk.times_ns - np.datetime64(truth["start"], "ns").astype(np.int64)) / 1e9
            yield chunk, times_s, (chunk.samples - np.c_[own["offset_g"]]) / np.c_[own["gain"]]


@pytest.fixture(scope="module")
def long(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pairs")
    return folder, simulated(folder, subjects=7, hours=4)


def test_another_reader_gets_the_same_samples(tmp_path):
    truth = simulated(tmp_path, 1, 0.2)["sim001"]
    for letter, own, (chunk, _, _) in zip(
        "BT", truth["sensors"].values(), sensors(tmp_path, "sim001", truth), strict=True
    ):
        theirs = actfast.read(tmp_path / f"sim001_{letter}.cwa", lenient=True)
        series = next(series for series in theirs["timeseries"].values() if "acceleration" in series)
        np.testing.assert_array_equal(chunk.samples, series["acceleration"].T)
        # Within a block, actfast counts on at the nominal rate.
        assert np.abs(chunk.times_ns - series["datetime"])[::120].max() < 1e6
        assert len(chunk) == own["samples"]
        assert f"sector {own['bad_blocks'][0]} " in theirs["warnings"][0]


def test_clocks_and_rates_are_as_planted(long):
    folder, truths = long
    truth = truths["sim001"]
    (_, back_s, _), (_, thigh_s, _) = sensors(folder, "sim001", truth)
    drift = (truth["lag_end_s"] - truth["lag_start_s"]) / (4 * 3600)
    for times_s, own, lag_s, pace in zip(
        (back_s, thigh_s), truth["sensors"].values(), (0, truth["lag_start_s"]), (1, 1 + drift), strict=True
    ):
        assert 48 <= own["rate_hz"] <= 51
        assert times_s[[0, -1]] == pytest.approx(
            [lag_s, lag_s + pace * (own["samples"] + 119) / own["rate_hz"]], abs=1e-3
        )


def test_both_sensors_change_activity_at_the_same_true_time(long):
    folder, truths = long
    truth = truths["sim001"]
    bouts = truth["bouts"][:30]
    stops_s = [
        bout[1]
        for bout, then in pairwise(bouts)
        if bout[2] in ("running", "walking") and then[2] in ("sitting", "standing", "lying")
    ]
    assert stops_s
    drift = (truth["lag_end_s"] - truth["lag_start_s"]) / (4 * 3600)
    for is_thigh, (_, times_s, samples) in enumerate(sensors(folder, "sim001", truth)):
        true_s = (times_s - is_thigh * truth["lag_start_s"]) / (1 + is_thigh * drift)
        moving = np.abs(np.linalg.norm(samples, axis=0) - 1) > 0.05
        for stop_s in stops_s:
            assert true_s[moving & (true_s < stop_s + 3)][-1] == pytest.approx(stop_s, abs=0.2)


def test_a_sensor_off_the_body_is_still_cool_and_at_one_g(long):
    folder, truths = long
    truth = truths["sim001"]
    for own, (chunk, times_s, samples) in zip(
        truth["sensors"].values(), sensors(folder, "sim001", truth), strict=True
    ):
        ((start_s, end_s),) = own["not_worn_s"]
        off = (times_s > start_s + 5) & (times_s < end_s - 5)
        assert samples[:, off].mean(axis=1) == pytest.approx([0, 0, 1], abs=0.001)
        assert samples[:, off].std(axis=1).max() < 0.01
        assert chunk.temperature_c[off][-1] < 26 < 28 < chunk.temperature_c[times_s < start_s].min()


@pytest.mark.parametrize(
    ("name", "planted", "signs"),
    [
        ("sim001", ("correct", "correct", False), (-1, -1)),
        ("sim003", ("correct", "half_turned", False), (-1, 1)),
        ("sim005", ("upside_down", "correct", False), (1, -1)),
        ("sim007", ("correct", "correct", True), (0, 0)),
    ],
)
def test_mounting_faults_show_when_sitting(long, name, planted, signs):
    folder, truths = long
    truth = truths[name]
    assert (*(own["mounting"] for own in truth["sensors"].values()), truth["swapped"]) == planted
    (chunk, back_s, back), (_, thigh_s, thigh) = sensors(folder, name, truth)
    sitting = (chunk.labels == chunk.label_names.index("sitting")) & (back_s < 1800)
    back_x, thigh_z = back[0, sitting], np.interp(back_s[sitting], thigh_s, thigh[2])
    assert (round(back_x.mean()), round(thigh_z.mean())) == signs


def test_minutes_and_labels_agree(long):
    folder, truths = long
    truth = truths["sim002"]
    (chunk, _, _), _ = sensors(folder, "sim002", truth)
    minutes = np.bincount(chunk.labels) / truth["sensors"]["back"]["rate_hz"] / 60
    (day,) = truth["minutes"].values()
    assert dict(zip(chunk.label_names, minutes, strict=True)) == pytest.approx(day, abs=0.1)


def test_a_new_cohort_replaces_one_of_another_format(tmp_path):
    simulate_cohort(tmp_path, 2, 0.01, seed=0)
    truth = simulated(tmp_path, 1, 0.01)["sim001"]
    assert {file.name for file in tmp_path.glob("[!.]*")} == {
        "sim001_B.cwa",
        "sim001_T.cwa",
        "sim001_labels.csv",
        "truth.json",
    }
    assert not any(own["not_worn_s"] for own in truth["sensors"].values())
    assert is_complete(tmp_path)
    (tmp_path / "sim001_T.cwa").unlink()
    assert not is_complete(tmp_path)
