"""Days are cut at local midnight, or the command asks where that is."""

import pandas as pd
import pytest
from tests.fixtures.devices import frame_of, upright


@pytest.fixture
def predict(weeklong, tmp_path):
    """Predict a thigh that has a minute of samples at each of some instants, in the form that `written` gives."""

    def predict(instants, written, *flags):
        rows = pd.concat(
            frame_of(upright(1500, seed), 25, pd.Timestamp(at)) for seed, at in enumerate(instants)
        )
        rows.assign(time=written(rows.time)).to_csv(tmp_path / "p_thigh.csv", index=False)
        return weeklong("predict", tmp_path / "p_thigh.csv", "--out", tmp_path / "out", *flags)

    return predict


def test_unix_time_asks_for_the_zone_and_then_has_local_days(predict, tmp_path, capsys):
    def unix(times):
        return times.astype("int64") // 10**6

    assert predict(["2024-07-02 03:00Z"], unix) == 2
    assert "Give --timezone" in " ".join(capsys.readouterr().err.split())
    assert predict(["2024-07-02 03:00Z"], unix, "--timezone", "America/Los_Angeles") == 0
    assert pd.read_csv(tmp_path / "out/days.csv").date.tolist() == ["2024-07-01"]


def test_stamps_that_carry_their_zone_need_no_flag_across_summer_time(predict, tmp_path):
    instants = ["2024-03-30 12:00Z", "2024-03-31 12:00Z"]
    assert predict(instants, lambda times: times.dt.tz_convert("Europe/Oslo")) == 0
    days = pd.read_csv(tmp_path / "out/measures.csv")
    assert days.length_min.tolist() == [1440, 1380] and not days["flags"].str.contains("summer time").any()


def test_a_sensors_clock_across_a_common_change_is_flagged_from_that_day(predict, tmp_path):
    assert predict(["2024-03-30 12:00", "2024-03-31 12:00"], lambda times: times) == 0
    flags = pd.read_csv(tmp_path / "out/measures.csv")["flags"]
    assert flags.str.contains("summer time").tolist() == [False, True]
