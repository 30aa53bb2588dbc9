import io
import json
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tests.fixtures.cwa import CAPACITY, HEADER, START_NS, block, cwa_bytes, recorded

from weeklong.errors import InputError
from weeklong.recordings.devices import axivity as cwa
from weeklong.recordings.devices.axivity import read_cwa
from weeklong.recordings.format import RawFile
from weeklong.recordings.recording import Chunk, Findings, Recording
from weeklong.recordings.summary import summarise
from weeklong.storage import Location

seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)
layouts = st.sampled_from(list(CAPACITY))


def opened(content, findings=None):
    return read_cwa(RawFile("a.cwa", lambda: io.BytesIO(content)), "back", findings or Findings())


def read(*blocks):
    """All the samples, the index at which each stretch starts, and the findings."""
    findings = Findings()
    pieces = list(opened(HEADER + b"".join(blocks), findings).pieces())
    firsts = np.cumsum([0, *map(len, pieces)])
    starts = [int(first) for first, piece in zip(firsts, pieces, strict=False) if piece.starts_stretch]
    return Chunk.join(pieces), starts, findings


def seconds(chunk):
    return (chunk.times_ns - START_NS) / 1e9


@pytest.mark.parametrize("name", ["ax3.cwa", "ax3_bad_blocks.cwa", "ax6.cwa"])
def test_real_files_read_as_other_readers_read_them(real_data, name):
    expected = json.loads((real_data / "devices/expected.json").read_text())[name]
    findings = Findings()
    stream = read_cwa(RawFile.at(Location.of(real_data / "devices" / name)), "sensor", findings)
    summary = summarise(Recording((stream,), findings))
    assert (summary.samples, summary.bad_blocks) == (expected["samples"], expected.get("bad_blocks", 0))
    assert summary.mean == pytest.approx(expected["mean"], abs=1e-6)
    assert summary.rate_hz == pytest.approx(expected.get("rate_hz", 98.86), abs=0.01)
    for key in ("start", "end"):
        assert abs(np.datetime64(getattr(summary, key)) - np.datetime64(expected[key])) <= np.timedelta64(
            25, "ms"
        )


@seeded
@given(layouts, st.integers(2, 30), st.floats(48, 51), st.integers(1, 40), st.integers(0, 99))
def test_round_trip(layout, blocks, true_hz, last_count, seed):
    written, samples, times_s = recorded(
        blocks, layout=layout, true_hz=true_hz, last_count=last_count, seed=seed
    )
    chunk, starts, findings = read(*written)
    np.testing.assert_array_equal(chunk.samples, samples)
    np.testing.assert_allclose(seconds(chunk), times_s, atol=0.001 if blocks > 2 else 0.1)
    np.testing.assert_allclose(chunk.temperature_c, 280 * 75 / 256 - 50)
    assert (starts, findings) == ([0], Findings(figures={"bad_blocks": 0}))


@seeded
@given(layouts, st.integers(0, 1024 + 6 * 512))
def test_a_truncated_file_gives_its_whole_blocks(layout, length):
    written, samples, _ = recorded(6, layout=layout)
    content, whole = (HEADER + b"".join(written))[:length], length // 512 - 2
    if whole < 1:
        with pytest.raises(InputError, match=r"a\.cwa (is empty|has no readable samples)"):
            opened(content)
    else:
        chunk = Chunk.join(list(opened(content).chunks()))
        np.testing.assert_array_equal(chunk.samples, samples[:, : whole * CAPACITY[layout]])


@seeded
@given(
    layouts,
    st.dictionaries(st.integers(0, 9), st.tuples(st.integers(0, 511), st.integers(1, 255)), max_size=7),
)
def test_flipped_bytes_cost_only_their_blocks(layout, flips):
    written, samples, times_s = recorded(8, layout=layout)
    content = bytearray(HEADER + b"".join(written))
    for sector, (place, bits) in flips.items():
        content[512 * sector + place] ^= bits
    good = np.array([sector not in flips for sector in range(2, 10)])
    findings = Findings()
    stream = opened(bytes(content), findings)
    for _ in range(2):
        chunk = Chunk.join(list(stream.chunks()))
    np.testing.assert_array_equal(chunk.samples, samples[:, good.repeat(CAPACITY[layout])])
    np.testing.assert_allclose(seconds(chunk), times_s[good.repeat(CAPACITY[layout])], atol=0.005)
    assert findings.figures["bad_blocks"] == (~good).sum()


@seeded
@given(st.lists(st.tuples(st.integers(0, 4), st.integers(2, 29), st.integers(0, 255)), max_size=8))
def test_nonsense_under_a_valid_checksum_still_gives_rising_times(edits):
    blocks = np.frombuffer(b"".join(recorded(6)[0]), np.uint8).reshape(6, 512).copy()
    for number, place, value in edits:
        blocks[number, place] = value
    words = blocks.view("<u2")
    words[:, -1] -= words.sum(axis=1, dtype=np.uint16)
    for chunk in opened(HEADER + blocks.tobytes()).chunks():
        assert (np.diff(chunk.times_ns) > 0).all()
        assert np.isfinite(chunk.samples).all() and chunk.samples.shape[1] == len(chunk) > 0


def test_batches_and_chunks_leave_no_seam(monkeypatch):
    written, _, _ = recorded(100, true_hz=48.3)
    written[21] = written[49] = bytes(512)
    whole, starts, _ = read(*written)
    for name, blocks in [("BATCH_BLOCKS", 7), ("MARGIN_BLOCKS", 20), ("CHUNK_BLOCKS", 3)]:
        monkeypatch.setattr(cwa, name, blocks)
    parts, starts_in_parts, findings = read(*written)
    np.testing.assert_array_equal(parts.samples, whole.samples)
    assert np.abs(parts.times_ns - whole.times_ns).max() < 1000
    assert starts == starts_in_parts == [0, 21 * 120, 48 * 120]
    assert findings.figures["bad_blocks"] == 2


@pytest.mark.parametrize(
    "change",
    [
        {"start_s": 1e9},
        {"start_s": -1e8},
        {"start_s": 13.5},
        {"counter": 0},
        {"session": 8},
        {"layout": 0x32},
        {"rate": 0x47, "true_hz": 12.5},
    ],
)
def test_a_jump_or_a_change_of_settings_starts_a_stretch(change):
    before, after = recorded(5), recorded(5, **{"start_s": 12, "counter": 5} | change)
    chunk, starts, findings = read(*before[0], *after[0])
    assert starts == [0, 600]
    np.testing.assert_array_equal(chunk.samples, np.hstack([before[1], after[1]]))
    np.testing.assert_allclose(seconds(chunk), np.hstack([before[2], after[2]]), atol=0.001, rtol=0)
    assert ("back clock" in [one.topic for one in findings.remarks]) == ("start_s" in change)


def test_an_old_clock_of_whole_seconds_gives_one_stretch():
    written, _, times_s = recorded(50, layout=0x32, rate=0x4A, true_hz=99, precise=False)
    chunk, starts, _ = read(*written)
    assert starts == [0]
    np.testing.assert_allclose(seconds(chunk), times_s, atol=1.05)


def test_a_missing_temperature_is_nan_and_a_count_is_capped():
    chunk, _, _ = read(block(0, 0, b"", 60_000, heat=0))
    assert len(chunk) == 120 and np.isnan(chunk.temperature_c).all()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"x,y,z\n" * 900, "not an Axivity"),
        (HEADER, "ends at its header"),
        (HEADER + bytes(2048), "4 blocks are damaged"),
    ],
    ids=["text", "header", "zeros"],
)
def test_errors_name_the_cause_and_never_the_study_notes(content, cause):
    with pytest.raises(InputError, match=cause) as caught:
        opened(content)
    assert "Nordmann" not in str(caught.value)


def test_memory_does_not_grow_with_the_length(monkeypatch):
    monkeypatch.setattr(cwa, "BATCH_BLOCKS", 64)
    monkeypatch.setattr(cwa, "MARGIN_BLOCKS", 8)
    peaks = []
    for blocks in (200, 2000):
        stream = opened(cwa_bytes(blocks))
        tracemalloc.start()
        assert sum(map(len, stream.chunks())) == 120 * blocks
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]
