"""The tables and arrays that devices and HUNT4 write."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from tests.fixtures.tables import whole

from weeklong.errors import InputError
from weeklong.ingest.discovery import discover
from weeklong.recordings.recording import ReadSettings
from weeklong.recordings.summary import summarise
from weeklong.storage import Location

PAIR = np.random.default_rng(0).normal([-1, 0, 0, 0, 0, -1], 0.1, (200, 6)).round(4)
TIMES = pd.date_range("2018-05-04 10:00", periods=200, freq="20ms", unit="ns")
BACK_AND_THIGH = ("back_x", "back_y", "back_z", "thigh_x", "thigh_y", "thigh_z")
ACTILIFE = """--- Data File Created By ActiGraph GT3X+ ActiLife v6 date format dd/MM/yyyy at 30 Hz ---
Serial Number: 1
Start Time 08:58:00
Start Date 01/02/2019
Epoch Period (hh:mm:ss) 00:00:00
Download Time 09:03:03
Download Date 02/02/2019
Current Memory Address: 0
Current Battery Voltage: 4.15     Mode = 12
-----
"""


def headerless(values, **more):
    return pd.DataFrame(values, TIMES).assign(**more).to_csv(header=False)


def sources(folder):
    return discover(Location.of(folder)).sources


def test_a_harth_table_without_its_header(read):
    recording = read(headerless(PAIR, label=6))
    assert recording.channels == BACK_AND_THIGH
    np.testing.assert_allclose(whole(recording).samples.T, PAIR, atol=1e-6)
    assert summarise(recording).labels == {"6": 200}
    assert "--columns" in summarise(recording).notes[0]


def test_an_ax6_gyroscope_that_reads_near_one_is_not_a_second_sensor(read):
    values = np.c_[PAIR[:, :3], np.rint(PAIR[:, 3:] * 131) * 250 / 32768].round(6)
    assert read(headerless(values)).channels[3:] == ("sensor_gyro_x", "sensor_gyro_y", "sensor_gyro_z")


def test_aligned_csv_has_a_gap_where_the_thigh_is_zero(tmp_path):
    values = PAIR.copy()
    values[50:80, 3:] = 0
    (tmp_path / "4001_timesync_output.csv").write_text(headerless(values, back=33.5, thigh=30.5))
    (source,) = sources(tmp_path)
    with source.open(ReadSettings()) as recording:
        chunk = whole(recording)
    assert (source.subject, recording.channels) == ("4001", BACK_AND_THIGH)
    np.testing.assert_array_equal(chunk.times_ns, np.delete(TIMES.asi8, np.s_[50:80]))
    np.testing.assert_array_equal(chunk.temperature_c.T, [[33.5, 30.5]] * 170)


@pytest.mark.parametrize("header", ["", "Accelerometer X,Accelerometer Y,Accelerometer Z\n"])
def test_actilife_gives_rate_and_start_in_its_title(read, header):
    summary = summarise(read(ACTILIFE + header + "0,0,1\n" * 31))
    assert (summary.start, summary.end) == ("2019-02-01T08:58:00.000", "2019-02-01T08:58:01.000")
    with pytest.raises(InputError, match="epoch counts"):
        read(ACTILIFE.replace("00:00:00", "00:01:00") + header + "0,0,1\n" * 31)


def test_windows_follow_each_other_within_their_hour(tmp_path):
    (tmp_path / "4001").mkdir()
    for name, part in {
        "10_2": PAIR[:50],
        "10_10": PAIR[50:100],
        "13_0": np.asfortranarray(PAIR[100:]),
    }.items():
        np.savez_compressed(tmp_path / f"4001/2018-05-04_{name}.npz", part)
    (source,) = sources(tmp_path)
    with source.open(ReadSettings()) as recording:
        chunk = whole(recording)
    assert source.subject == "4001"
    np.testing.assert_allclose(chunk.samples.T, PAIR, atol=1e-6)
    np.testing.assert_array_equal(
        chunk.times_ns, np.r_[TIMES.asi8[:100], TIMES.asi8[:100] + 3 * 3600 * 10**9]
    )


def saved(*arrays, **named):
    np.savez(content := io.BytesIO(), *arrays, **named)
    return content.getvalue()


def claiming(shape):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive, archive.open("arr_0.npy", "w") as member:
        np.lib.format.write_array_header_1_0(member, {"descr": "<f8", "fortran_order": False, "shape": shape})
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (saved(PAIR.astype(object)), "holds object"),
        (saved(PAIR.T), r"shape \(6, 200\)"),
        (saved(other=PAIR), "no array 'arr_0'"),
        (saved(PAIR)[:-100], "not a whole"),
        (saved(PAIR).replace(PAIR[7].tobytes(), bytes(48)), "not a whole"),
        (claiming((10**12, 6)), "over 64 MB"),
    ],
    ids=["pickle", "shape", "key", "cut", "altered", "huge"],
)
def test_bad_windows_are_refused_by_cause(tmp_path, content, cause):
    (tmp_path / "a.npz").write_bytes(content)
    with (
        pytest.raises(InputError, match=rf"a\.npz.*{cause}"),
        sources(tmp_path)[0].open(ReadSettings()) as opened,
    ):
        whole(opened)
