"""Each fault is planted in a simulated morning, and must come out again."""

from dataclasses import replace

import numpy as np
import pytest
from tests.prepare.bodies import prepared, samples_of, stream

from weeklong.prepare.resampling import resample
from weeklong.recordings.recording import Chunk


def at_rest(poses, noise_g=0.004):
    vectors = np.repeat(poses / np.linalg.norm(poses, axis=1, keepdims=True), 1000, axis=0).T
    return vectors + np.random.default_rng(0).normal(0, noise_g, vectors.shape)


def test_gain_and_offset_are_recovered():
    true = at_rest(np.random.default_rng(0).normal(size=(40, 3)))
    recorded = true * [[1.06], [0.95], [1.02]] + [[0.08], [-0.05], [0.15]]
    stuck = np.full((3, 50_000), 0.7)
    recording, figures = prepared(stream(np.hstack([recorded, stuck]), "wrist"))
    assert figures["wrist_calibration"] == "offset and gain"
    np.testing.assert_allclose(samples_of(recording)[:, : true.shape[1]], true, atol=0.002)


@pytest.mark.parametrize(
    ("poses", "gain", "offset_g", "model"),
    [
        (np.random.default_rng(0).normal(size=(9, 3)), 1, 0.07, "offset only"),
        (np.eye(3), 1.1, 0, "one gain only"),
        (np.eye(3)[:1], 1.1, 0, "none: too few poses at rest"),
    ],
)
def test_fewer_poses_get_a_smaller_model(poses, gain, offset_g, model):
    _, figures = prepared(stream(at_rest(poses) * gain + offset_g, "wrist"))
    assert figures["wrist_calibration"] == model
    assert figures["wrist_rest_error_before_mg"] > 30
    assert (figures["wrist_rest_error_mg"] < 2) == (len(poses) > 1)


@pytest.mark.parametrize(("start_s", "end_s"), [(0.4, 0.6), (-25.0, -25.1)])
def test_the_thigh_is_put_on_the_backs_clock(body, start_s, end_s):
    lag_s = np.linspace(start_s, end_s, body.shape[1])
    recording, figures = prepared(stream(body[3:], "thigh", lag_s=lag_s), stream(body[:3], "back"))
    assert (figures["lag_start_s"], figures["lag_end_s"]) == pytest.approx((start_s, end_s), abs=0.04)
    thigh, back = (Chunk.join(list(own.chunks())).times_ns for own in recording.streams)
    assert np.abs(thigh - back).max() < 40e6


@pytest.mark.parametrize("thigh", [lambda body: body[3:, ::-1], lambda body: 0 * body[3:] + 0.58])
def test_no_lag_is_made_up(body, thigh):
    recording, figures = prepared(stream(body[:3], "back"), stream(thigh(body), "thigh"))
    assert figures["alignment"].startswith("not possible")
    assert "lag_start_s" not in figures
    assert ("doubt", "alignment") in [(one.kind, one.topic) for one in recording.findings.remarks]


def still_between_movement(minutes, settles_at_c):
    """Ten minutes of movement on each side, at 10 Hz."""
    minute = np.arange((minutes + 20) * 600) / 600 - 10
    still = (minute >= 0) & (minute < minutes)
    samples = np.random.default_rng(0).normal([[0], [0], [1]], np.where(still, 0.005, 0.2), (3, len(still)))
    temperature_c = None
    if settles_at_c is not None:
        temperature_c = np.where(still, settles_at_c + (33 - settles_at_c) * np.exp(-np.abs(minute) / 8), 33)
    return stream(samples, "wrist", temperature_c=temperature_c, rate_hz=10), still


@pytest.mark.parametrize(
    ("minutes", "settles_at_c", "off"),
    [
        (60, 23, True),
        (12, 23, True),
        (240, 35, False),
        (60, 31, False),
        (15, None, False),
        (70, None, True),
        (200, None, True),
    ],
)
def test_non_wear_is_flagged_and_still_sleep_is_not(minutes, settles_at_c, off):
    recorded, still = still_between_movement(minutes, settles_at_c)
    recording, figures = prepared(recorded, calibrate=False)
    found = Chunk.join(list(recording.streams[0].chunks()))
    assert np.sum(found.not_worn != (still & off)) <= 200
    assert figures["wrist_worn_share"] == pytest.approx(1 - off * still.mean(), abs=0.01)
    assert ("no temperature" in figures["wrist_wear_rule"]) == (settles_at_c is None)
    np.testing.assert_array_equal(found.samples, Chunk.join(list(recorded.chunks())).samples)


def test_for_an_old_model_a_table_is_reported_on_and_left_as_it_is(body):
    recorded = body * np.float32([[1.1], [1], [1], [1], [-1], [-1]])
    recording, figures = prepared(stream(recorded, "back", "thigh"), from_device=False, tables_as_stored=True)
    assert figures["orientation"] == "not corrected (a table without --reorient): thigh half-turned"
    assert figures["alignment"] == "not needed: one clock"
    np.testing.assert_array_equal(samples_of(recording), recorded)


def test_every_step_can_be_off(body):
    streams = stream(body[:3] * 1.1, "thigh"), stream(body[3:], "back", lag_s=2)
    recording, figures = prepared(*streams, calibrate=False, align=False, detect_wear=False, reorient=False)
    assert {figures[key] for key in ("back_calibration", "alignment", "thigh_wear_rule")} == {"off"}
    assert figures["orientation"].startswith("not corrected (--no-reorient): back and thigh swapped")
    assert recording.streams == streams


def test_a_few_samples_pass_and_each_step_says_why_it_could_not_run(body):
    recording, figures = prepared(stream(body[:3, :99], "back"), stream(body[3:, :99], "thigh"))
    for key in ("back_calibration", "alignment", "thigh_wear_rule", "orientation"):
        assert figures[key].startswith(("none", "not possible", "unsure"))
    np.testing.assert_array_equal(samples_of(recording), body[:, :99])


def test_what_a_reader_flagged_stays_flagged(body):
    flagged = stream(body[:, :2000], "back", "thigh").map(
        lambda chunk: replace(chunk, not_worn=np.full(len(chunk), 0b10, np.uint8))
    )
    assert set(next(resample(prepared(flagged)[0], 50)).not_worn) == {0b10}


@pytest.mark.parametrize(
    ("thigh", "kind", "text"),
    [
        (slice(None, -30_000), "doubt", "The thigh ended 10 min before the back"),
        (slice(30_000, None), "doubt", "The thigh started 10 min after the back"),
        (slice(None, -6000), "note", "The thigh ended 2 min before the back"),
    ],
)
def test_time_that_one_sensor_lacks_is_remarked_on(body, thigh, kind, text):
    short = stream(body[3:, thigh], "thigh", lag_s=(thigh.start or 0) / 50)
    remarks = prepared(stream(body[:3], "back"), short)[0].findings.remarks
    assert [(one.kind, one.text.partition(";")[0]) for one in remarks if one.topic == "short sensor"] == [
        (kind, text)
    ]


@pytest.mark.parametrize(
    ("gain", "calibrate", "doubts"),
    [(1, True, []), (1.1, False, []), (1.24, True, []), (1.24, False, ["calibration"])],
)
def test_a_sensor_that_stays_far_from_gravity_is_doubted(body, gain, calibrate, doubts):
    recording, _ = prepared(stream(body[:3], "back"), stream(body[3:] * gain, "thigh"), calibrate=calibrate)
    assert [one.topic for one in recording.findings.remarks if one.kind != "note"] == doubts
