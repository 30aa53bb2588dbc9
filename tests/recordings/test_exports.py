"""Loggers' exports, their files' names, and tables that are not raw acceleration."""

import numpy as np
import pandas as pd
import pytest
from tests.fixtures.devices import datx, upright
from tests.fixtures.tables import opened

from weeklong.errors import InputError
from weeklong.ingest.discovery import discover
from weeklong.recordings.naming import id_by_pattern, read_name
from weeklong.storage import Location

COUNTS = upright(640, per_g=64)
G = COUNTS / 64
SI = 9.80665 * G
TIMES_S = np.arange(640) / 32
START_S = 1_705_305_600
"""08:00 UTC on 2024-01-15."""


def text(header, *columns, mark=","):
    return "\n".join([*header, *(mark.join(map(str, row)) for row in zip(*columns, strict=True)), ""])


def sensor_logger(values):
    times_ns = START_S * 10**9 + (TIMES_S * 1e9).astype(int)
    return text(["time,seconds_elapsed,z,y,x"], times_ns, TIMES_S, *values[::-1])


SHIMMER = ["Timestamp_Unix", *(f"Accel_LN_{axis}" for axis in "XYZ")]
EXPORTS = {
    "ACC.csv": text([", ".join([f"{START_S}.000000"] * 3), "32.000000, 32.000000, 32.000000"], *COUNTS),
    "shimmer.csv": text(
        ['"sep=\t"', "\t".join(f"Shimmer_1A2B_{name}_CAL" for name in SHIMMER), "ms" + "\tm/(s^2)" * 3],
        1000 * (START_S + TIMES_S),
        *SI,
        mark="\t",
    ),
    "TotalAcceleration.csv": sensor_logger(SI),
    "toolbox.csv": text(["time,gFx,gFy,gFz,TgF"], TIMES_S, *G, np.linalg.norm(G, axis=0)),
    "boot.csv": text(["timestamp,x,y,z"], 45_147 * 10**9 + (TIMES_S * 1e9).astype(int), *SI),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_a_loggers_export_reads_with_no_flag_but_the_zone(tmp_path, name):
    (tmp_path / name).write_text(EXPORTS[name])
    summary, chunk = opened(tmp_path / name, timezone="Europe/Oslo")
    np.testing.assert_allclose(chunk.samples, G, atol=1e-5)
    assert (summary.nominal_rate_hz, summary.doubts) == (32, [])
    assert summary.start.startswith("1970" if name in ("toolbox.csv", "boot.csv") else "2024-01-15T09:00:00")


def test_a_folder_with_a_file_for_each_sensor_is_one_person(tmp_path):
    for person in ("anna", "id31"):
        (tmp_path / person).mkdir()
        for name in ("Accelerometer", "Gravity", "Gyroscope", "TotalAcceleration"):
            (tmp_path / person / f"{name}.csv").write_text(sensor_logger(SI))
    found = {
        one.subject: [file.name for file in one.files] for one in discover(Location.of(tmp_path)).sources
    }
    assert found == {"anna": ["TotalAcceleration.csv"], "id31": ["TotalAcceleration.csv"]}


SWING = 12 * np.sin(2 * np.pi * 2 * TIMES_S + np.arange(3)[:, None]) / np.sqrt(1.5)
"""Brisk movement without gravity, which has gravity's magnitude."""


@pytest.mark.parametrize(
    ("header", "values", "cause"),
    [
        ("time,x,y,z", SWING, "shows no gravity"),
        (
            "Time (s)," + ",".join(f"Linear Acceleration {axis} (m/s^2)" for axis in "xyz"),
            SWING,
            "not raw acceleration",
        ),
        ("time,x (rad/s),y (rad/s),z (rad/s)", G, "not raw acceleration"),
    ],
)
def test_what_is_not_raw_acceleration_is_refused(tmp_path, header, values, cause):
    (tmp_path / "p.csv").write_text(text([header], TIMES_S, *values))
    with pytest.raises(InputError, match=cause):
        opened(tmp_path / "p.csv")


def test_real_running_is_read_with_no_doubt(real_data, tmp_path):
    rows = pd.concat(map(pd.read_parquet, sorted((real_data / "harth-part").glob("*.parquet"))))
    running = rows[rows.label == 2].filter(regex="_[xyz]$")
    running.to_parquet(tmp_path / "p.parquet", index=False)
    summary, _ = opened(tmp_path / "p.parquet", rate_hz=50)
    assert summary.samples == len(running) > 10_000 and not summary.doubts


def test_a_real_activpal_export_ends_before_the_files_tail(real_data):
    summary, _ = opened(real_data / "devices/activpal3.csv.gz")
    assert (summary.samples, summary.nominal_rate_hz, summary.start) == (
        96_208,
        20,
        "2018-06-14T13:41:39.050",
    )


@pytest.mark.parametrize(
    ("at", "value", "cause"),
    [(38, 0x81, "activPAL4"), (280, 1, "one axis"), (35, 80, "cut short, or of a kind")],
)
def test_a_datx_of_an_unknown_layout_is_refused_by_name(tmp_path, at, value, cause):
    content = bytearray(datx(upright(600))[1])
    content[at] = value
    (tmp_path / "p.datx").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        opened(tmp_path / "p.datx")


@pytest.mark.parametrize(
    "stem",
    [
        "P01 (2024-01-15)RAW",
        "P01__000001_2024-01-22 09-15-00",
        "P01-AP000001 202a 15Jan24 10-00am for 7d-AccelDataUncompressed",
    ],
)
def test_the_id_is_cut_from_a_makers_name(stem):
    assert read_name(stem).bare == "P01"


def test_the_id_is_cut_by_the_users_pattern():
    assert id_by_pattern("site*_{id}_*", "site3_007_v1.cwa", "site3_007_v1") == "007"
