"""Cases worked by hand from the published rules. A still thigh sleeps after 1,110 s, when e has decayed to 1."""

from itertools import groupby

import pytest
from tests.fixtures.timelines import HOUR, MINUTE, timeline

from weeklong import measure

EVENING, MORNING = ("standing", 3 * HOUR), ("standing", 3 * HOUR)
LATENCY_MIN = 1110 / 60


def clock(night, *names):
    return [f"{night[name]:%H:%M}" for name in names or ("into_bed", "sleep_onset", "waking", "out_of_bed")]


def test_a_plain_night():
    found = measure(timeline("2024-01-08 20:00", EVENING, ("lying", 8 * HOUR), MORNING))
    (night,) = found.nights.to_dict("records")
    assert clock(night) == ["23:00", "23:18", "07:00", "07:00"] and str(night["date"]) == "2024-01-09"
    assert (night["complete"], night["in_bed_min"], night["wakings"]) == (True, 480, 0)
    assert night["asleep_min"] == pytest.approx(480 - LATENCY_MIN, abs=0.03)
    assert found.days.sleep_interval_min.tolist() == pytest.approx([60 - LATENCY_MIN, 420], abs=0.03)
    assert found.days.lying_min.tolist() == pytest.approx([LATENCY_MIN, 0], abs=0.03)


def test_a_visit_to_the_toilet_is_in_the_interval_and_its_steps_do_not_count():
    found = measure(
        timeline(
            "2024-01-08 20:00",
            EVENING,
            ("lying", 4 * HOUR),
            ("walking", 5 * MINUTE),
            ("lying", 235 * MINUTE),
            MORNING,
        )
    )
    night = found.nights.iloc[0]
    assert (night.in_bed_min, night.wakings, found.days.steps.sum()) == (480, 1, 0)
    assert night.asleep_min == pytest.approx(475 - 2 * LATENCY_MIN, abs=0.05)


def test_a_waking_starts_two_minutes_before_the_movement():
    """0.19 a second passes 1 in the sixth, reaches e + 0.19, and then takes 1,110 s to fall back."""
    turning = ("lying", MINUTE, {"movement_g": 1.0})
    night = measure(
        timeline("2024-01-08 20:00", EVENING, ("lying", 4 * HOUR), turning, ("lying", 239 * MINUTE), MORNING)
    ).nights.iloc[0]
    assert night.asleep_min == pytest.approx(480 - 2 * LATENCY_MIN - 2 - 55 / 60, abs=0.05)


@pytest.mark.parametrize("sofa", [{}, {"movement_g": 0.05}], ids=["dozing", "awake"])
def test_an_evening_on_the_sofa_is_not_bed(sofa):
    bouts = ("standing", HOUR), ("lying", 105 * MINUTE, sofa), ("standing", 15 * MINUTE)
    night = measure(timeline("2024-01-08 20:00", *bouts, ("lying", 8 * HOUR), MORNING)).nights.iloc[0]
    assert clock(night, "into_bed") == ["23:00"] and night.complete


def test_between_a_break_that_a_night_survives_and_one_that_ends_it_the_days_are_flagged():
    verdicts = []
    for up_min in range(5, 120, 5):
        bouts = ("standing", 3 * HOUR), ("lying", 100 * MINUTE), ("standing", up_min * MINUTE)
        found = measure(timeline("2024-01-08 20:00", *bouts, ("lying", 7 * HOUR), MORNING))
        is_unclear = "night unclear" in found.days["flags"][1]
        assert is_unclear != found.nights.complete[0]
        verdicts.append("unclear" if is_unclear else found.nights.in_bed_min[0] > 500)
    assert [verdict for verdict, _ in groupby(verdicts)] == [True, "unclear", False]


@pytest.mark.parametrize(
    ("between", "in_bed_min"), [("standing", 450), ("sitting", 480), ("gap", 480), ("off", 480)]
)
def test_a_night_survives_half_an_hour(between, in_bed_min):
    night = ("lying", 210 * MINUTE), (between, 30 * MINUTE), ("lying", 4 * HOUR)
    (found,) = measure(timeline("2024-01-08 20:00", EVENING, *night, MORNING)).nights.to_dict("records")
    assert clock(found, "into_bed", "out_of_bed") == ["23:00", "07:00"]
    assert (found["in_bed_min"], found["complete"]) == (in_bed_min, True)


def test_two_sleeps_may_end_on_one_date():
    sleep = ("lying", 7 * HOUR)
    bouts = ("standing", HOUR // 2), sleep, ("standing", 16 * HOUR), sleep, MORNING
    nights = measure(timeline("2024-01-15 17:00", *bouts)).nights
    assert nights.date.astype(str).tolist() == ["2024-01-16"] * 2 and nights.in_bed_min.tolist() == [420] * 2


def test_nights_that_the_recording_cuts_are_sleep_but_not_complete():
    day = ("lying", 6 * HOUR), ("walking", 16 * HOUR), ("lying", 2 * HOUR)
    found = measure(timeline("2024-01-16", *day, *day))
    assert found.nights.complete.tolist() == [False, True, False] and found.means["night_in_bed_min"] == 480
    assert found.days.in_bed_min.tolist() == [480, 480] and found.days["flags"].tolist() == ["", ""]


def test_a_night_that_was_not_seen_is_unknown_in_the_means():
    day, broken = [("lying", 8 * HOUR)], [("lying", 2 * HOUR), ("off", 230 * MINUTE), ("lying", 130 * MINUTE)]
    awake = ("walking", 16 * HOUR)
    found = measure(timeline("2024-01-18", *day, awake, *broken, awake, *day, awake))
    assert found.days.valid.all() and "night not seen" in found.days["flags"][1]
    assert found.means["mean_asleep_min"] == pytest.approx(480 - LATENCY_MIN, abs=0.1)
    assert found.days.sedentary_min[1] < 20


def test_a_long_nap_is_not_the_night_and_a_desk_is_no_bed():
    day = ("sitting", 5 * HOUR), ("standing", 10 * HOUR)
    nap = ("standing", 5 * HOUR), ("lying", 4 * HOUR), ("standing", 7 * HOUR)
    found = measure(timeline("2024-01-08 08:00", *day, ("lying", 7 * HOUR), ("standing", HOUR), *nap))
    assert [clock(night, "into_bed") for night in found.nights.to_dict("records")] == [["23:00"]]
    assert "long rest" in found.days["flags"][1]
    assert (
        found.days.nap_min[1] == pytest.approx(240 - LATENCY_MIN, abs=0.03) and found.days.lying_min[1] == 240
    )


def test_a_night_shift_sleeps_by_day():
    shift = [("standing", 17 * HOUR), ("lying", 7 * HOUR)] * 2
    nights = measure(timeline("2024-01-08 15:00", *shift, MORNING)).nights
    assert [clock(night, "into_bed", "out_of_bed") for night in nights.to_dict("records")] == [
        ["08:00", "15:00"]
    ] * 2
    assert nights.complete.all()


@pytest.mark.parametrize(
    ("start", "out", "length"), [("2024-03-30", "08:00", 1380), ("2024-10-26", "06:00", 1500)]
)
def test_a_night_over_a_change_of_summer_time(start, out, length):
    found = measure(timeline(f"{start} 20:00", EVENING, ("lying", 8 * HOUR), MORNING, zone="Europe/Oslo"))
    assert clock(found.nights.iloc[0], "into_bed", "out_of_bed") == ["23:00", out]
    assert (found.nights.in_bed_min[0], found.days.length_min[1]) == (480, length)


def test_a_sensor_taken_off_for_the_night_gives_no_sleep():
    found = measure(timeline("2024-01-08 20:00", EVENING, ("off", 8 * HOUR), MORNING))
    assert "A sensor was off" in found.nights.reason[0] and found.nights.asleep_min.isna().all()
    assert "no sleep interval" in found.days["flags"][1] and found.means["complete_nights"] == 0
    half = measure(
        timeline("2024-01-08 20:00", EVENING, ("lying", 4 * HOUR), ("off", 4 * HOUR), MORNING)
    ).nights
    assert not half.complete[0] and "may have ended" in half.reason[0]


def test_the_thigh_alone_tells_bed_from_a_chair():
    middle = {"roll_deg": 80.0, "spread_g": 0.003, "movement_g": 0.0}
    night = [
        ("sitting", HOUR // 4, {"movement_g": 0.0}),
        ("sitting", 3 * HOUR, middle),
        ("sitting", HOUR // 4),
    ]
    found = measure(timeline("2024-01-08 20:00", EVENING, *night, MORNING, sensors=["thigh"])).nights
    assert (found.in_bed_min[0], found.complete[0]) == (210, True)
    assert measure(timeline("2024-01-08 20:00", EVENING, *night, MORNING)).nights.in_bed_min.isna().all()


def test_very_still_sitting_is_not_lying():
    desk = ("sitting", 2 * HOUR, {"movement_g": 0.0, "spread_g": 0.0})
    days = measure(timeline("2024-01-08 09:00", MORNING, desk, MORNING, sensors=["thigh"])).days
    assert days.nap_min[0] == days.in_bed_min[0] == 0
