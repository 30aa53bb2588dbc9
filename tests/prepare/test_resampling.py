from dataclasses import replace

import numpy as np
import pytest

from weeklong.prepare.resampling import resample
from weeklong.recordings.recording import Chunk, Recording, Stream


def tone(times_s, tone_hz, nominal_hz=50, chunk_samples=10**6, sensor="back"):
    samples = np.tile(np.sin(2 * np.pi * tone_hz * times_s), (3, 1)).astype(np.float32)
    chunk = Chunk(
        np.rint(times_s * 1e9).astype(np.int64), samples, (times_s > 5).astype(np.int16), ("a", "b")
    )
    parts = [chunk[first : first + chunk_samples] for first in range(0, len(chunk), chunk_samples)]
    return Stream(tuple(f"{sensor}_{axis}" for axis in "xyz"), nominal_hz, lambda: iter(parts))


def stretches(rate_hz, *streams):
    found = []
    for chunk in resample(Recording(streams), rate_hz):
        if chunk.starts_stretch:
            found.append([])
        found[-1].append(chunk)
    return [Chunk.join(chunks) for chunks in found]


@pytest.mark.parametrize("rate_hz", [25, 30, 50, 90])
def test_regular_samples_are_unchanged(rate_hz):
    stream = tone(3 + np.arange(1001) / rate_hz, 7, rate_hz, chunk_samples=77)
    (result,) = stretches(rate_hz, stream)
    np.testing.assert_array_equal(result.samples, Chunk.join(list(stream.chunks())).samples)


@pytest.mark.parametrize(
    ("true_hz", "nominal_hz", "to_hz"),
    [
        (48.01, 50, 50),
        (51.03, 50, 50),
        (98.9, 100, 50),
        (25, 25, 50),
        (100, 100, 25),
        (100, 100, 50),
        (125, 125, 25),
    ],
)
def test_a_10_hz_tone_keeps_its_amplitude_and_phase(true_hz, nominal_hz, to_hz):
    (result,) = stretches(to_hz, tone(np.arange(2000) / true_hz, 10, nominal_hz))
    expected = np.sin(2 * np.pi * 10 * result.times_ns / 1e9)
    np.testing.assert_allclose(result.samples[0, 30:-30], expected[30:-30], atol=0.02)
    assert set(np.diff(result.times_ns)) == {10**9 // to_hz}


@pytest.mark.parametrize("tone_hz", [26, 40])
def test_what_the_new_rate_cannot_hold_does_not_alias(tone_hz):
    (result,) = stretches(50, tone(np.arange(2000) / 100, tone_hz, 100))
    assert np.abs(result.samples[:, 30:-30]).max() < 0.01


@pytest.mark.parametrize("chunk_samples", [1, 3, 100])
@pytest.mark.parametrize("to_hz", [20, 50])
def test_chunk_borders_leave_no_trace(chunk_samples, to_hz):
    times_s = np.delete(np.arange(600) / 49.3, [200, 202])
    expected = stretches(to_hz, tone(times_s, 3))
    found = stretches(to_hz, tone(times_s, 3, chunk_samples=chunk_samples))
    assert len(found) == 3
    for one, other in zip(found, expected, strict=True):
        np.testing.assert_array_equal(one.times_ns, other.times_ns)
        np.testing.assert_array_equal(one.labels, other.labels)
        np.testing.assert_allclose(one.samples, other.samples, atol=1e-6)


@pytest.mark.parametrize("jump_s", [3e8, -1.0])
def test_nothing_is_made_up_across_a_clock_jump(jump_s):
    times_s = np.arange(200) / 50 + np.repeat([0, jump_s], 100)
    stream = tone(times_s, 0).map(
        lambda chunk: replace(chunk, samples=np.tile(np.float32([1, 5]).repeat(100), (3, 1)))
    )
    before, after = stretches(20, stream)
    assert (len(before), len(after)) == (40, 40)
    np.testing.assert_allclose(before.samples, 1, atol=1e-5)
    np.testing.assert_allclose(after.samples, 5, atol=1e-5)


def test_streams_with_their_own_clocks_meet_where_both_have_samples():
    back = tone(np.arange(1000) / 50.4, 2, chunk_samples=120)
    thigh_s = 1 + np.arange(1200) / 48
    thigh = tone(thigh_s[(thigh_s <= 8) | (thigh_s >= 12)], 2, chunk_samples=80, sensor="thigh")
    thigh = thigh.map(lambda chunk: replace(chunk, not_worn=np.ones(len(chunk), np.uint8)))
    found = stretches(50, back, thigh)
    assert [(part.times_ns[0] / 1e9, part.times_ns[-1] / 1e9) for part in found] == [(1, 8), (12, 19.82)]
    for part in found:
        np.testing.assert_allclose(part.samples[0, 5:-5], part.samples[3, 5:-5], atol=0.01)
        assert set(part.not_worn) == {0b10}
