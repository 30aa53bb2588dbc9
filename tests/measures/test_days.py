import numpy as np
import pytest
from tests.fixtures.timelines import HOUR, MINUTE, timeline

from weeklong import InputError, measure
from weeklong.measures.activities import ACTIVITIES
from weeklong.measures.cadence import cadence_and_rhythm

PARTS = [f"{name}_min" for name in ("excluded", "not_worn", "missing", "sleep_interval", *ACTIVITIES)]
WALKS = [("walking", 10 * MINUTE, {"cadence_spm": own}) for own in (60.0, 100.0, 135.0, 140.0)]


def test_intensity_and_steps_follow_the_thresholds():
    steps = timeline(
        "2024-01-08 09:00", *WALKS, ("standing", 120), ("cycling", 180), ("stairs_up", 60), ("sitting", 300)
    )
    day = measure(steps).days.iloc[0]
    assert day[["sedentary_min", "light_min", "moderate_min", "vigorous_min", "mvpa_min"]].tolist() == [
        5,
        12,
        20,
        14,
        34,
    ]
    assert (day.steps, day.walking_cadence_spm, day.upright_min) == (4350 + 110, 108.75, 43)
    day = measure(steps, moderate_spm=50, vigorous_spm=120).days.iloc[0]
    assert day[["light_min", "moderate_min", "vigorous_min"]].tolist() == [2, 20, 24]
    with pytest.raises(InputError, match="moderate"):
        measure(steps, moderate_spm=150)


def test_a_second_with_no_cadence_takes_the_persons_median_and_is_counted():
    day = measure(
        timeline("2024-01-08 09:00", WALKS[0], ("walking", 120, {"cadence_spm": np.nan}))
    ).days.iloc[0]
    assert (day.steps, day.cadence_assumed_min) == (720, 2)


def test_a_short_break_lengthens_a_bout_but_adds_no_time():
    bouts = (
        ("sitting", 290),
        ("standing", 20),
        ("sitting", 290),
        ("standing", 21),
        ("sitting", 90),
        ("walking", 5),
    )
    day = measure(timeline("2024-01-08 09:00", *bouts)).days.iloc[0]
    assert day[[f"sitting_bouts_{own}" for own in (1, 5, 10, 30)]].tolist() == [2, 1, 1, 0]
    assert (day.sitting_bouts_10_min, day.sitting_bouts_1_min) == (9.67, 11.17)
    assert (day.sitting_median_run_min, day.sitting_longest_run_min, day.rises) == (4.83, 4.83, 3)


def test_a_bout_over_midnight_counts_where_it_starts_and_shares_its_time():
    days = measure(timeline("2024-01-08 23:40", ("walking", 35 * MINUTE))).days
    assert days[["walking_bouts_30", "walking_bouts_30_min"]].to_numpy().tolist() == [[1, 20], [0, 15]]


def test_a_days_parts_add_up_and_the_means_are_of_valid_days():
    def day(walking_h):
        return ("lying", 7 * HOUR), ("walking", walking_h * HOUR), ("standing", (17 - walking_h) * HOUR)

    broken = ("gap", 7), ("off", 5 * HOUR), ("stairs_up", 3 * HOUR + 1), ("standing", 16 * HOUR - 8)
    found = measure(timeline("2024-01-11", *day(1), *day(2), *day(6), *broken, *day(0)))
    assert found.days[list(PARTS)].sum(axis=1).tolist() == pytest.approx([1440] * 5, abs=1e-9)
    assert found.days.valid.tolist() == [True, True, True, False, True]
    assert found.days["flags"].tolist() == [
        "",
        "",
        "",
        "little walking; much stairs; no sleep interval; night not seen",
        "little walking",
    ]
    means = [found.means[f"{name}_walking_min"] for name in ("mean", "weekday", "weekend")]
    assert (means, found.means["valid_person"], found.means["flagged_days"]) == ([135, 60, 360], True, 1)
    assert not measure(timeline("2024-01-11", *day(1) * 4), valid_weekend_days=3).means["valid_person"]


def test_what_a_model_lacks_is_left_empty_with_the_reason():
    found = measure(
        timeline("2024-01-08 09:00", ("walking", 60), ("jumping", 60), labels=["walking", "jumping"])
    )
    day = found.days.iloc[0]
    assert day[["cycling_min", "cycling_bouts_1", "sedentary_min", "light_min", "asleep_min"]].isna().all()
    assert (day.steps, day.other_min, day.awake_min) == (110, 1, 2)
    assert "The model has no cycling." in found.means["left_empty"]


@pytest.mark.parametrize("rate_hz", [12.5, 25, 50])
@pytest.mark.parametrize("spm", [45, 60, 85, 110, 140, 180])
def test_cadence_is_the_strides_even_where_a_harmonic_is_stronger(rate_hz, spm):
    rng, phase = np.random.default_rng(0), 2 * np.pi * spm / 120 * np.arange(int(30 * rate_hz)) / rate_hz
    samples = np.array([0.25 * np.sin(2 * phase) - 1, 0.1 * np.sin(3 * phase), 0.2 * np.sin(phase + 1)])
    turned = np.linalg.qr(rng.normal(size=(3, 3)))[0] @ samples + rng.normal(0, 0.02, samples.shape)
    assert cadence_and_rhythm(np.float32(turned), rate_hz, np.arange(30))[int(spm > 140)] == pytest.approx(
        spm, rel=0.03
    )
