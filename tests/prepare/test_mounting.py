"""Sensors are turned and swapped in a simulated morning and in real recordings, and must come out right."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch
from tests.prepare.bodies import prepared, samples_of, stream

from weeklong.errors import InputError
from weeklong.prepare.mounting import network
from weeklong.prepare.mounting.turns import AFTER, TURNS, axes_of, split_axes
from weeklong.pretraining.mounting import Namer

MINUTE = 3000


def turn(samples, back=0, thigh=0, first=0, stop=None):
    """What sensors record that need these turns from `first` on."""
    turned = samples.copy()
    for rows, own in ((slice(0, 3), back), (slice(3, 6), thigh)):
        turned[rows, first:stop] = TURNS[own].T @ samples[rows, first:stop]
    return turned


def named(axes):
    return split_axes(f"data={axes}")[1]


def mended(recorded, names=("back", "thigh"), **settings):
    recording, figures = prepared(stream(recorded, *names), calibrate=False, **settings)
    return samples_of(recording), figures["orientation"]


def wrong_s(found, true):
    return (np.abs(found - true) > 1e-5).any(0).sum() / 50


def test_the_turns_are_all_the_rotations_by_right_angles():
    assert len({axes_of(one) for one in range(24)}) == len(TURNS) == 24 and axes_of(0) == "x,y,z"
    np.testing.assert_array_equal(TURNS[AFTER], TURNS[:, None] @ TURNS)
    np.testing.assert_array_equal(TURNS[named("x,z,-y")] @ [1, 2, 3], [1, 3, -2])
    assert split_axes("a=b/study") == ("a=b/study", 0)
    with pytest.raises(InputError, match="mirror"):
        named("x,z,y")


def test_numpy_gives_what_pytorch_trained_and_a_turned_sensor_the_turned_answer():
    windows, namer = (
        np.random.default_rng(0).normal(0.3, 1, (40, network.SAMPLES, 3)).astype(np.float32),
        Namer(),
    )
    inputs = [torch.tensor(part) for part in network.features(windows)]
    namer.logits(*inputs)  # moves the batch statistics
    exported = namer.exported()
    np.testing.assert_allclose(exported.logits(windows), namer.logits(*inputs).detach(), atol=1e-4)
    np.testing.assert_allclose(exported(windows @ TURNS[7].T), exported(windows)[..., AFTER[:, 7]], atol=1e-5)


def test_every_turn_is_undone(body):
    for back in range(24):
        found, _ = mended(turn(body[:, : 20 * MINUTE], back, 23 - back))
        np.testing.assert_array_equal(found, body[:, : 20 * MINUTE])


@pytest.mark.parametrize("mounting", [None, "rules"])
@pytest.mark.parametrize(
    ("back", "thigh", "swapped", "report"),
    [
        ("x,y,z", "x,y,z", False, "as expected"),
        ("-x,-y,z", "x,y,z", False, "corrected: back upside down"),
        ("x,-y,-z", "-x,-y,z", False, "corrected: back half-turned, thigh upside down"),
        ("x,y,z", "-x,y,-z", True, "corrected: back and thigh swapped, thigh upside down and half-turned"),
    ],
)
def test_half_turns_and_swaps_are_named_and_undone(body, mounting, back, thigh, swapped, report):
    names = ("thigh", "back") if swapped else ("back", "thigh")
    found, said = mended(turn(body, named(back), named(thigh)), names, mounting=mounting)
    assert said == report
    np.testing.assert_array_equal(found, body)


def test_what_the_rules_miss_is_left_and_reported(body):
    recorded = turn(body, thigh=named("x,z,-y"))
    found, said = mended(recorded, mounting="rules")
    assert (
        "not corrected (the model is from release 0.1.0; give --reorient): thigh turned (its x,z,-y" in said
    )
    np.testing.assert_array_equal(found, recorded)


def test_a_gyroscope_turns_with_its_accelerometer(body):
    own = stream(np.vstack([TURNS[9].T @ body[3:]] * 2), "thigh", "thigh_gyro")
    found = next(prepared(own, calibrate=False)[0].streams[0].chunks()).samples
    np.testing.assert_array_equal(found, np.vstack([body[3:]] * 2)[:, : found.shape[1]])


# The last hides in a change of posture: it is only sure to be put between the two walks, 280 s apart.
@pytest.mark.parametrize(("minute", "most_s"), [(30.3, 1), (31.1, 1), (32.4, 1), (41.7, 1), (33.9, 280)])
def test_a_change_within_a_wear_period_is_found_and_doubted(body, minute, most_s):
    found, said = mended(turn(body, thigh=named("-y,x,z"), first=int(minute * MINUTE)))
    assert wrong_s(found, body) <= most_s and "unsure: the thigh sensor was put back another way" in said


def with_time_off(before, after):
    """Both sensors lie on a table for 40 minutes in between, and cool down."""
    table = np.random.default_rng(0).normal([[0], [0], [1]] * 2, 0.004, (6, 40 * MINUTE))
    temperature_c = np.repeat([33.0, 23, 33], [before.shape[1], table.shape[1], after.shape[1]])
    recording, figures = prepared(
        stream(np.hstack([before, table, after]), "back", "thigh", temperature_c=temperature_c),
        calibrate=False,
    )
    found = samples_of(recording)
    return found[:, : before.shape[1]], found[:, -after.shape[1] :], figures["orientation"]


@pytest.mark.parametrize("rows", [[0, 1, 2, 3, 4, 5], [3, 4, 5, 0, 1, 2]], ids=["in place", "swapped"])
def test_each_wear_period_has_its_own_mounting(body, rows):
    *found, said = with_time_off(body, turn(body, 5, 14)[rows])
    assert max(wrong_s(part, body) for part in found) <= 20 and "unsure" not in said
    assert ("then swapped from 1970-01-01 0" in said) == bool(rows[0])


def test_a_wear_period_without_walking_is_doubted(body):
    _, _, said = with_time_off(body, np.tile(body[:, 500:2000], 100))
    assert "no walking to tell how the thigh sensor was put on between 1970-01-01 0" in said


def test_with_no_walking_nothing_is_turned_and_that_is_said(body):
    sitting = turn(np.tile(body[:, 500:2000], 30), thigh=named("x,-y,-z"))
    found, said = mended(sitting)
    assert said.startswith("unsure: too little walking to tell how the back") and "the thigh sensor" in said
    np.testing.assert_array_equal(found, sitting)


def test_a_few_odd_minutes_turn_nothing(body):
    recorded = turn(body, thigh=8, first=30 * MINUTE, stop=42 * MINUTE)
    found, said = mended(recorded)
    assert "taken for an unusual activity" in said
    np.testing.assert_array_equal(found, recorded)


def test_two_thighs_are_no_swap(body):
    assert (
        mended(np.vstack([body[3:]] * 2))[1]
        == "unsure: the signal of the back sensor does not look like a back's"
    )


@pytest.mark.parametrize("name", ["har70plus/503", "harth-part/S034"])
def test_real_sensors_that_are_swapped_and_turned_and_put_back(real_data, name):
    true = pd.read_parquet(real_data / f"{name}.parquet").iloc[:, 1:7].to_numpy().T
    assert mended(true)[1] == "as expected"
    found, _ = mended(turn(turn(true, 11, 17), thigh=6, first=true.shape[1] // 2), ("thigh", "back"))
    assert wrong_s(found, true) < 30


def test_a_real_device_on_the_side_of_the_thigh(real_data):
    own = stream(
        pd.read_parquet(real_data / "sens-thigh/P01.parquet").iloc[:, 1:4].to_numpy().T, "thigh", rate_hz=12.5
    )
    assert prepared(own)[1]["orientation"] == "corrected: thigh turned (its x,z,-y are x,y,z)"


@pytest.mark.parametrize(
    ("content", "cause"),
    [(None, "neither built in nor a file"), (b"text", "damaged"), ("cut", "no mounting network")],
)
def test_a_bad_network_file_is_refused(tmp_path, content, cause):
    good = network.load_network(network.NEWEST)
    if content:
        other = replace(good, layers={"hidden": good.layers["hidden"]}).content
        (tmp_path / "net").write_bytes(other if content == "cut" else content)
    with pytest.raises(InputError, match=cause):
        network.load_network(str(tmp_path / "net"))


def test_a_network_of_ones_own_is_learned_and_used(weeklong, ray_cluster, cohort, body, tmp_path):
    file = tmp_path / "own.safetensors"
    assert weeklong("learn-mounting", "--data", f"{cohort}=x,-y,-z", "--steps", 300, "--out", file) == 0
    assert mended(body, mounting=str(file))[1] == "corrected: back half-turned, thigh half-turned"
