"""The tables that a paper starts from, against figures worked out by hand."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from tests.fixtures.timelines import HOUR, MINUTE, timeline

from weeklong import InputError, measure
from weeklong.measures import actipass
from weeklong.measures.analysis import PARTS, pivot_coordinates
from weeklong.measures.epochs import epochs_of
from weeklong.measures.rules import Rules
from weeklong.measures.settled import settle
from weeklong.measures.tables import tabulate


def day(walking_h):
    """From noon to noon, in bed from 23:00 to 07:00."""
    afternoon = ("walking", walking_h * HOUR), ("sitting", (10 - walking_h) * HOUR), ("standing", HOUR)
    return [*afternoon, ("lying", 8 * HOUR), ("standing", 5 * HOUR)]


WEEK = timeline("2024-01-10 12:00", *day(1), *day(1), *day(1), *day(3), *day(3), *day(1))
"""Thursday, Friday and Monday have an hour of walking, and the weekend three."""


@pytest.fixture(scope="module")
def week():
    return measure(WEEK)


def test_the_composition_adds_up_and_weighs_the_weekend_two_sevenths(week):
    row = week.analysis
    assert len(row) <= 60 and sum(row[name] for name in PARTS) == pytest.approx(1440, abs=1e-9)
    assert row["mvpa_min"] == pytest.approx((5 * 60 + 2 * 180) / 7, abs=0.01)
    assert measure(WEEK, weighted=False).analysis["mvpa_min"] == pytest.approx(
        (3 * 60 + 2 * 180) / 5, abs=0.01
    )
    assert (row["valid_days"], row["zeros_replaced"], row["light_moving_min"]) == (5, 1, 0)
    assert (row["peak_1_spm"], row["peak_30_spm"], row["long_sedentary_bouts"]) == (110, 110, 1)


def test_pivot_coordinates_are_those_of_the_published_example():
    assert pivot_coordinates(np.array([7.7, 10.4, 3.1, 1.5, 1.3]))[0] == pytest.approx(0.900, abs=5e-4)
    assert pivot_coordinates(np.array([1, 1, 1, 4, 1.0]))[-1] == pytest.approx(np.log(4) / 2**0.5)


def test_sleep_of_identical_nights(week):
    row = week.analysis
    assert (row["in_bed_min"], row["waso_min"], row["sleep_regularity"]) == (480, 0, 100)
    assert row["latency_min"] == pytest.approx(18.5, abs=0.03) and row["sleep_efficiency"] == pytest.approx(
        96.15, abs=0.02
    )
    assert row["sleep_midpoint_h"] == pytest.approx(3.15, abs=0.02)


def test_days_from_waking_to_waking_hold_one_whole_night():
    days = measure(WEEK, days="wake").days
    assert days.valid.tolist() == [False, *[True] * 5, False] and set(days.length_min[days.valid]) == {1440}
    assert days.walking_min[days.valid].tolist() == [60, 60, 180, 180, 60]


def test_the_first_and_last_day_can_be_left_out():
    days = measure(WEEK, valid_hours=10, drop_first_day=True, drop_last_day=True).days
    assert days.not_valid_because.tolist() == ["the first day", *[""] * 5, "the last day"]


@pytest.mark.parametrize(("share", "bouts"), [(0.5, 0), (0, 1)])
def test_a_bout_that_is_mostly_breaks(share, bouts):
    steps = timeline("2024-01-10 12:00", *[("walking", 5), ("standing", 15)] * 33)
    assert measure(steps, bout_share=share).days.mvpa_bouts_10[0] == bouts


def test_hours_add_up_to_days_and_are_empty_without_samples(week):
    assert week.hours.groupby("date").steps.sum().tolist() == week.days.steps.tolist()
    assert week.hours.walking_min[:12].isna().all() and week.hours.walking_min[12:14].tolist() == [60, 0]


def test_epochs_add_up_and_keep_the_local_clock():
    bouts = ("walking", HOUR), ("gap", HOUR), ("sitting", 90)
    table = epochs_of(
        settle(timeline("2024-03-31 01:00", *bouts, zone="Europe/Oslo"), Rules()), 60
    ).to_pandas()
    assert len(table) == 122 and table.steps.sum() == 6600 and table.sitting_s.tolist()[-2:] == [60, 30]
    assert table.walking_s[60:120].isna().all() and f"{table.start[120]:%H:%M}" == "04:00"
    assert table.utc_offset_min[[0, 120]].tolist() == [60, 120]


def test_naps_are_listed():
    naps = measure(timeline("2024-01-10 12:00", ("walking", HOUR), ("lying", HOUR), ("walking", HOUR))).naps
    assert [f"{time:%H:%M}" for time in (naps.start[0], naps.end[0])] == ["13:18", "14:00"]


def test_actipass_s_tables_have_its_sums_and_its_valid_days(week):
    rows = actipass.actipass_rows(settle(WEEK, Rules()), "P1", "2024-02-01 12.00.00")
    columns = actipass.actipass_columns(has_diary=False)
    assert all(set(row) <= set(columns[name]) for name in rows for row in rows[name])
    first, saturday, (wide,) = rows[actipass.LONG][0], rows[actipass.LONG][3], rows[actipass.WIDE]
    assert (first["Day_QC"], first["DayStart"], first["Duration"]) == ("NotOK", "12:00:00", 720)
    assert (saturday["Day"], saturday["Day_QC"], saturday["Walk_Fast"], saturday["NumSteps"]) == (
        "Saturday",
        "OK",
        180,
        19_800,
    )
    assert sum(
        saturday[name] for name in ("SleepInterval", "SitLie", "Stand", "INT2_Amb", "INT34")
    ) == pytest.approx(1440, abs=0.02)
    assert (saturday["SitLie_Tmax"], saturday["INT34_60min_freq_H"], saturday["NumPrimaryBDs"]) == (420, 1, 1)
    assert (wide["NumValidDays"], wide["Walk_3"], wide["Walk_Avg"]) == (5, 180, 108)
    assert len(rows[actipass.HOURLY]) == 6 * 24 and rows[actipass.HOURLY][0]["Event"] == "Hour_12"
    assert measure(WEEK, preset="actipass").analysis["walking_min"] == wide["Walk_Avg"]


def with_edit(tmp_path, row, steps=WEEK):
    (tmp_path / "edits.csv").write_text(f"subject,start,end,action,reason\n{row}\n")
    return measure(steps, edits=tmp_path / "edits.csv")


@pytest.mark.parametrize(
    ("row", "column", "minutes"),
    [
        ("2024-01-11 12:00,2024-01-11 12:20,leave out", "excluded_min", 20),
        ("2024-01-11 12:00,2024-01-11 12:20,not worn", "walking_min", 40),
        ("2024-01-11 06:00,2024-01-11 07:00,awake", "in_bed_min", 420),
        ("2024-01-11 22:30,2024-01-11 23:00,in bed", "in_bed_min", 510),
    ],
)
def test_an_edit_changes_its_span_and_is_named(tmp_path, row, column, minutes):
    found = with_edit(tmp_path, f"P1,{row},seen on the page")
    assert found.days[column][1] == minutes and "(seen on the page)" in found.remarks[-1].text


def test_an_edit_can_put_a_sensor_back_on_or_leave_out_the_person(tmp_path):
    steps = timeline("2024-01-10 12:00", ("walking", 2 * HOUR), ("off", 10 * MINUTE))
    assert with_edit(tmp_path, "P1,2024-01-10 14:00,2024-01-10 15:00,worn,", steps).days.lying_min[0] == 10
    assert (
        with_edit(tmp_path, "P1,,,leave out,withdrew").analysis["not_valid_because"] == "left out by an edit"
    )
    with pytest.raises(InputError, match=r"edits\.csv, row 2: 'nap' is no action"):
        with_edit(tmp_path, "P1,,,nap,")


def test_a_time_line_in_parts_gives_the_seconds_of_the_whole():
    repeated = pd.concat([WEEK[:90_000], WEEK[70_000:]], ignore_index=True)
    repeated.attrs = WEEK.attrs
    whole = settle(WEEK, Rules()).seconds
    parts = settle(
        lambda _: (repeated[at : at + 9_973] for at in range(0, len(repeated), 9_973)), Rules()
    ).seconds
    assert parts.dates == whole.dates and np.array_equal(parts.state, whole.state)
    assert np.array_equal(parts.signals["movement_g"], whole.signals["movement_g"], equal_nan=True)


def test_the_measures_take_under_80_bytes_for_each_second():
    tabulate(settle(WEEK, Rules()))  # compiles the kernels
    tracemalloc.start()
    settled = settle(lambda _: (WEEK[at : at + 2**15] for at in range(0, len(WEEK), 2**15)), Rules())
    tabulate(settled)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 80 * len(settled.seconds)
