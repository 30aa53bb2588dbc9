import numpy as np
import pytest

from weeklong.errors import InputError
from weeklong.prediction.cohort import CohortTables
from weeklong.prediction.days import DayCounter
from weeklong.prediction.local_time import LocalTime
from weeklong.prediction.steps import Steps
from weeklong.prediction.subject import Summary

NAMES = ["sitting", "standing", "lying"]


def count(start, *runs, zone=None):
    """Runs are (minutes after `start`, minutes long, activity or None for not worn)."""
    start_ns = np.datetime64(start, "ns").astype(np.int64).item()
    counter = DayCounter(NAMES, LocalTime.starting(start_ns, zone))
    for first, length, name in runs:
        edges = start_ns + np.rint(np.linspace(first, first + length, 4) * 60e9).astype(np.int64)
        activity = np.full(3, NAMES.index(name or "lying"))
        steps = Steps(
            np.zeros(3),
            edges[:-1],
            edges[1:],
            edges[:-1],
            np.full(3, name is not None),
            np.ones((3, 3)),
            activity,
        )
        counter.add(steps[:1])
        counter.add(steps[1:])
    return counter.days()


def test_minutes_go_to_their_days_and_the_rest_is_missing():
    first, second = count("2024-05-01T22:00", (0, 30, "sitting"), (30, 150, "lying"), (200, 45.5, None))
    assert (str(first.date), first.minutes) == ("2024-05-01", [30, 0, 90, 0, 1320])
    assert second.minutes == [0, 0, 60, 45.5, 1334.5]
    assert first.strip == [(4, 1320), (0, 30), (2, 90)]


@pytest.mark.parametrize(
    ("start", "zone", "hours"),
    [
        ("2024-03-30T12:00", "Europe/Oslo", 23),
        ("2024-10-26T12:00", "Europe/Oslo", 25),
        ("2024-09-07T12:00", "America/Santiago", 23),
    ],
)
def test_a_change_to_or_from_summer_time_gives_a_short_or_a_long_day(start, zone, hours):
    days = count(start, (0, 60 * 48, "sitting"), zone=zone)
    assert [sum(day.minutes) for day in days] == [1440, 60 * hours, 1440]
    assert [day.minutes[0] for day in days] == [720, 60 * hours, 60 * (36 - hours)]


def test_a_clock_set_back_counts_no_minute_twice_and_a_jump_of_years_lists_no_days():
    days = count(
        "2024-05-01T10:00", (0, 120, "sitting"), (60, 90, "standing"), (2880, 1, "lying"), (5e6, 1, "lying")
    )
    assert [day.minutes[:3] for day in days] == [[120, 30, 0], [0, 0, 0], [0, 0, 1], [0, 0, 1]]


def test_bouts_and_rises_pass_over_a_flicker_but_not_a_gap():
    runs = [
        (0, 10, "sitting"),
        (10, 0.1, "lying"),
        (10.1, 2, "standing"),
        (12.1, 20, "sitting"),
        (40, 4, "standing"),
    ]
    days = count("2024-05-01T10:00", *runs, (1440, 1, "sitting"))
    row = CohortTables(NAMES, valid_hours=0.5).subject_row(Summary(subject="s", key="", days=days), "")
    wanted = (
        "days",
        "valid_days",
        "sitting_min",
        "sitting_bouts",
        "sitting_bout_min",
        "lying_bouts",
        "sit_to_stand",
    )
    assert [row[column] for column in wanted] == [2, 1, 30, 2, 15, 0, 1]


def test_a_class_called_like_a_state_keeps_its_own_column():
    assert CohortTables(["missing", "a"], 20).states == ["activity_missing", "a", "not_worn", "missing"]


@pytest.mark.parametrize("name", ["Oslo", "../../etc/passwd"])
def test_an_unknown_zone_is_explained(name):
    with pytest.raises(InputError, match="such as"):
        LocalTime.starting(0, name)
