"""Kinds of table that once gave a wrong number and no warning."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from tests.fixtures.devices import frame_of, upright
from tests.fixtures.tables import opened

from weeklong import load_model, read_recording
from weeklong.errors import InputError

START = datetime(2024, 7, 1, 23)
FRAME = frame_of(upright(1500), start=START)
AXES = ["x", "y", "z"]
DAYS = (FRAME.time - datetime(1899, 12, 30)) / pd.Timedelta(days=1)


@pytest.fixture
def saved(tmp_path):
    def saved(frame, **settings):
        frame.to_csv(tmp_path / "p_thigh.csv", index=False)
        return opened(tmp_path / "p_thigh.csv", **settings)

    return saved


def written(form):
    return FRAME.time.dt.strftime(form)


@pytest.mark.parametrize(
    "times",
    [
        written("%Y%m%dT%H%M%S.%f"),
        written("%Y%m%d%H%M%S.%f"),
        written("%d %B %Y %H:%M:%S.%f"),
        written("%b %d, %Y %I:%M:%S.%f %p"),
        written("%a, %d-%b-%y %H:%M:%S.%f"),
        written("%d%b%Y %H:%M:%S.%f"),
        DAYS.map("{:.10f}".format),
        (DAYS + 693_960).map("{:.10f}".format),
    ],
    ids=lambda times: times[0],
)
def test_forms_of_local_time(saved, times):
    assert (
        saved(FRAME.assign(time=times), timezone="Europe/Oslo")[1].times_ns == FRAME.time.astype("int64")
    ).all()


@pytest.mark.parametrize(
    ("times", "settings", "hour"),
    [
        (written("%Y-%m-%dT%H:%M:%S.%fZ"), {}, "02T01"),
        (written("%Y-%m-%d %H:%M:%S.%f UTC"), {}, "02T01"),
        (written("%Y-%m-%d %H:%M:%S.%f+0100 [Europe/London]"), {}, "02T00"),
        (written("%Y-%m-%d %H:%M:%S.%f America/New_York"), {}, "02T05"),
        (written("%Y-%m-%d %H:%M:%S.%f EEST"), {}, "01T22"),
        (FRAME.time.astype("int64") // 10**6, {"clock": "utc"}, "02T01"),
    ],
)
def test_an_instant_is_converted_to_the_zone(saved, times, settings, hour):
    summary, _ = saved(FRAME.assign(time=times), timezone="Europe/Oslo", **settings)
    assert (summary.start, summary.doubts) == (f"2024-07-{hour}:00:00.000", [])


def test_unix_times_are_utc_unless_told_otherwise(saved):
    frame = FRAME.assign(time=FRAME.time.astype("int64"))
    summary, _ = saved(frame, timezone="Europe/Oslo")
    assert summary.start.startswith("2024-07-02T01") and "--clock sensor" in " ".join(summary.notes)
    assert saved(frame, timezone="Europe/Oslo", clock="sensor")[0].start.startswith("2024-07-01T23")


def test_utc_lands_on_the_local_day_from_files_and_from_shards(
    saved, weeklong, ray_cluster, ingest_here, tmp_path
):
    saved(FRAME.assign(time=written("%Y-%m-%d %H:%M:%S.%f+00:00")))
    recording = read_recording(tmp_path / "p_thigh.csv")
    assert load_model().predict(recording, timezone="Europe/Oslo").start[0] == pd.Timestamp(
        "2024-07-02 01:00+02:00"
    )
    with pytest.raises(InputError, match=r"in UTC.*Give --timezone"):
        load_model().predict(recording)
    ingest_here(tmp_path / "p_thigh.csv", tmp_path / "shards")
    assert (
        weeklong("predict", tmp_path / "shards", "--timezone", "Europe/Oslo", "--out", tmp_path / "out") == 0
    )
    assert pd.read_csv(tmp_path / "out/days.csv").date.tolist() == ["2024-07-02"]


@pytest.mark.parametrize("change", ["2024-03-31 01:00Z", "2024-10-27 01:00Z"])
def test_a_wall_clocks_jump_is_undone_or_named(saved, change):
    instants = pd.Timestamp(change) + (FRAME.time - START - pd.Timedelta(seconds=10))
    frame = FRAME.assign(time=instants.dt.tz_convert("Europe/Oslo").dt.tz_localize(None))
    summary, chunk = saved(frame, timezone="Europe/Oslo")
    assert (
        (np.diff(chunk.times_ns) == 20e6).all()
        and not summary.doubts
        and chunk.times_ns[0] == frame.time[0].value
    )
    np.testing.assert_allclose(chunk.samples.T, FRAME[AXES])
    assert "jump by one hour" in saved(frame)[0].doubts[0]


def test_a_change_of_summer_time_within_a_gap_needs_the_flag(saved):
    shifts = pd.to_timedelta(np.where(FRAME.index < 750, 0, 22), unit="h")
    frame = FRAME.assign(time=FRAME.time - START + datetime(2024, 3, 31, 1) + shifts)
    assert "--clock wall" in saved(frame, timezone="Europe/Oslo")[0].doubts[0]
    for clock, hour in (("wall", "22"), ("sensor", "23")):
        summary, _ = saved(frame, timezone="Europe/Oslo", clock=clock)
        assert summary.end.startswith(f"2024-03-31T{hour}") and not summary.doubts


def test_times_of_day_go_on_past_midnight(saved):
    times = (FRAME.time + pd.Timedelta(seconds=3585)).dt.strftime("%H:%M:%S.%f")
    summary, chunk = saved(FRAME.assign(time=times))
    assert (summary.gaps, summary.end) == (0, "1970-01-02T00:00:14.980") and "no date" in str(summary.notes)
    np.testing.assert_allclose(chunk.samples.T, FRAME[AXES])


@pytest.mark.parametrize(
    "late_ms",
    [np.random.default_rng(0).normal(0, 7, 1500), -np.arange(1, 1501) % 5 * 19.0],
    ids=["jitter", "bursts"],
)
def test_uneven_stamps_are_evened_out(saved, late_ms):
    summary, chunk = saved(FRAME.assign(time=FRAME.time + pd.to_timedelta(late_ms, unit="ms")))
    assert (summary.gaps, summary.nominal_rate_hz) == (0, 50) and "Evened out" in str(summary.notes)
    assert np.std(chunk.times_ns - FRAME.time.astype("int64")) < 2e6
    np.testing.assert_allclose(chunk.samples.T, FRAME[AXES])


def test_small_holes_are_bridged_and_counted_beside_the_measured_rate(saved, ingest_here, tmp_path):
    saved(FRAME.drop([*range(100, 1400, 100), 101, 102, 103, *range(1410, 1420)]))
    ingest_here(tmp_path / "p_thigh.csv", tmp_path / "out")
    line = pd.read_csv(tmp_path / "out/quality.csv").iloc[0]
    assert (line.gaps, line.recorded_rate_hz, line.measured_rate_hz) == (1, 50, 49.46)
    assert "Bridged 13 holes in the thigh, of 16 samples" in line.notes


def test_a_rate_that_is_no_usual_one_is_kept(saved):
    assert saved(frame_of(upright(500), 94))[0].nominal_rate_hz == 94


@pytest.mark.parametrize("rate_hz", [25, 12.5, 30])
def test_sensors_at_two_rates_in_one_table(saved, ingest_here, tmp_path, rate_hz):
    thigh = frame_of(upright(int(30 * rate_hz)), rate_hz, START).set_index("time").add_prefix("thigh_")
    saved(FRAME.set_index("time").add_prefix("back_").join(thigh, how="outer").reset_index())
    (shard,) = ingest_here(tmp_path / "p_thigh.csv", tmp_path / "out").shards.shards
    assert (shard.rows, shard.samples) == (1, pytest.approx(1500, abs=4))
    assert f"thigh at {rate_hz:g} Hz" in str(shard.remarks) and "alignment" not in str(shard.remarks)


@pytest.mark.parametrize(
    ("per_g", "code", "axes"),
    [(1, -999, "x"), (1, 1e30, "y"), (1000, -999, "xyz"), (1000, 32767, "z"), (1, -9, "xyz")],
)
def test_sentinels_and_impossible_values_are_gaps(saved, per_g, code, axes):
    frame = FRAME.assign(**(FRAME[AXES] * per_g))
    frame.loc[500:549, list(axes)] = code
    summary, chunk = saved(frame)
    assert summary.gaps == 1 and "Left out 50 rows with a code" in str(summary.notes)
    np.testing.assert_allclose(chunk.samples.T, FRAME[AXES].drop(range(500, 550)), atol=1e-6)


@pytest.mark.parametrize(
    ("per_g", "zero", "flag"),
    [(2048, 0, "2048"), (128, 512, "128,512"), (256, 0, "256"), (512, 0, "512"), (256, 512, "256,512")],
)
def test_counts_are_refused_with_the_flag_that_converts_them(saved, per_g, zero, flag):
    frame = FRAME.assign(**(FRAME[AXES] * per_g + zero).round().astype(int))
    with pytest.raises(InputError, match=f"--counts {flag}\\."):
        saved(frame)
    np.testing.assert_allclose(saved(frame, counts=flag)[1].samples.T, FRAME[AXES], atol=0.004)


@pytest.mark.parametrize("separator", [",", ";"])
def test_opening_zeros_decide_neither_the_decimal_mark_nor_the_unit(tmp_path, separator):
    rows = (FRAME[AXES] * 9.80665).to_csv(index=False, header=False, sep=separator, decimal=",")
    (tmp_path / "p.csv").write_text(
        separator.join("xyz") + "\n" + (separator.join("000") + "\n") * 800_000 + rows
    )
    summary, chunk = opened(tmp_path, rate_hz=50)
    np.testing.assert_allclose(chunk.samples.T[800_000:], FRAME[AXES], atol=1e-6)
    assert "800,000 rows read 0, 0, 0" in summary.doubts[0]


def test_too_many_gaps_are_refused(tmp_path):
    frame = frame_of(upright(330_000))
    frame.assign(time=frame.time + pd.to_timedelta(frame.index // 3, unit="s")).to_parquet(
        tmp_path / "p.parquet"
    )
    recording = read_recording(tmp_path)
    with (
        recording._source.open(recording._settings) as own,
        pytest.raises(InputError, match="over 100,000 gaps"),
    ):
        list(own.streams[0].chunks())


LABELS = {
    "day first": "Start;Stop;Activity\n01.07.2024 23:00;01.07.2024 23:00:10;Sitting\n",
    "order by the recording": "start,end,label\n7/1/2024 11:00 PM,7/1/2024 11:00:10 PM,sitting\n",
    "title, index and NA": 'Study 7\n\n,label,start,end\n0,"sitting",23:00:00,23:00:10\n1,NA,23:00:10,23:00:20\n,,,\n',
    "date apart": "date\tfrom\tto\tlabel\n2024-07-01\t23:00:00\t23:00:10\tsitting\n",
    "times of day": "start,end,label\n23:00:00,23:00:10,sitting\n",
    "seconds from the start": "onset,offset,label\n0,10.0,sitting\n",
    "Unix time": "start,end,label\n1719867600000,1719867610000,sitting\n",
    "zone": "start,end,label\n2024-07-01T21:00:00Z,2024-07-01T21:00:10Z,sitting\n",
    "code": "start,end,label\n2024-07-01 23:00:00,2024-07-01 23:00:10,7.0\n",
}  # fmt: skip


@pytest.mark.parametrize("form", LABELS)
def test_a_label_file_is_read_as_a_table_is(saved, tmp_path, form):
    (tmp_path / "p_labels.csv").write_text(LABELS[form], "utf-16")
    summary, chunk = saved(FRAME, timezone="Europe/Oslo", label_codes="harth")
    assert summary.labels == {"sitting": 500} and (chunk.labels[:500] >= 0).all()
