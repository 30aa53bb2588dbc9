import pandas as pd
import pytest
from tests.fixtures.timelines import HOUR, MINUTE, timeline

from weeklong import measure
from weeklong.measures.classes import Classes
from weeklong.remarks import Remark

NAMES = ["sitting", "standing", "lying"]


def minutes(steps):
    return measure(steps).classes.filter(like="_min").to_numpy().tolist()


def test_minutes_go_to_their_days_and_the_rest_is_missing():
    bouts = ("sitting", 30 * MINUTE), ("lying", 150 * MINUTE), ("gap", 20 * MINUTE), ("off", 2730)
    assert minutes(timeline("2024-05-01 22:00", *bouts, labels=NAMES)) == [
        [30, 0, 90, 0, 1320, 0],
        [0, 0, 60, 45.5, 1334.5, 0],
    ]


@pytest.mark.parametrize(
    ("start", "zone", "hours"),
    [
        ("2024-03-30 12:00", "Europe/Oslo", 23),
        ("2024-10-26 12:00", "Europe/Oslo", 25),
        ("2024-09-07 12:00", "America/Santiago", 23),
    ],
)
def test_a_change_to_or_from_summer_time_gives_a_short_or_a_long_day(start, zone, hours):
    days = minutes(timeline(start, ("sitting", 48 * HOUR), zone=zone, labels=NAMES))
    assert list(map(sum, days)) == [1440, 60 * hours, 1440]
    assert [day[0] for day in days] == [720, 60 * hours, 60 * (36 - hours)]


def test_a_clock_set_back_counts_no_minute_twice_and_a_jump_of_years_lists_no_days():
    parts = [
        ("2024-05-01 10:00", ("sitting", 120 * MINUTE)),
        ("2024-05-01 11:00", ("standing", 90 * MINUTE)),
        ("2024-05-03 10:00", ("lying", MINUTE)),
        ("2033-05-03 10:00", ("lying", MINUTE)),
    ]
    days = minutes(pd.concat([timeline(*part, labels=NAMES) for part in parts], ignore_index=True))
    assert [day[:3] for day in days] == [[120, 30, 0], [0, 0, 0], [0, 0, 1], [0, 0, 1]]


def test_bouts_and_rises_pass_over_a_flicker_but_not_a_gap():
    bouts = [
        ("sitting", 600),
        ("lying", 6),
        ("standing", 120),
        ("sitting", 1200),
        ("gap", 5),
        ("standing", 240),
    ]
    steps = timeline("2024-05-01 10:00", *bouts, ("gap", 23 * HOUR), ("sitting", 60), labels=NAMES)
    means = measure(steps, valid_hours=0.5).means
    wanted = {"days": 2, "valid_days": 1, "sitting_min": 30, "sitting_bouts": 2, "sitting_bout_min": 15}
    assert means.items() >= (wanted | {"lying_bouts": 0, "sit_to_stand": 1}).items()


def test_a_class_called_like_a_state_keeps_its_own_column():
    assert Classes(["missing", "a"]).states == ["activity_missing", "a", "not_worn", "missing", "excluded"]


@pytest.mark.filterwarnings("ignore:Unsure")
@pytest.mark.parametrize(
    ("hours", "unusable", "valid"),
    [(2, True, [True, False]), (0.25, True, [True, True]), (2, False, [True, True])],
)
def test_a_doubt_makes_a_day_not_valid_only_if_much_of_it_is_unusable(hours, unusable, valid):
    steps, start = timeline("2024-05-01", ("standing", 48 * HOUR)), pd.Timestamp("2024-05-02 09:00")
    span = {"start_ns": start.value, "end_ns": (start + pd.Timedelta(hours=hours)).value}
    doubt = Remark(kind="doubt", topic="mounting", text="Unsure.", unusable=unusable, **span)
    steps.attrs["remarks"] = [doubt.model_dump()]
    found = measure(steps)
    assert found.days.valid.tolist() == found.classes.valid.tolist() == valid
    assert ("mounting" in found.days.not_valid_because[1]) != valid[1]
