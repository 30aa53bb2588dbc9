"""Whatever is saved and however it is damaged: the right samples or a clear error."""

import gzip
import re

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from tests.fixtures.tables import whole

from weeklong.errors import InputError
from weeklong.recordings.summary import summarise

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=100)
AXES = ["hip_x", "hip_y", "hip_z"]
STAMPS = {
    "iso": lambda times: times,
    "zone": lambda times: times.strftime("%Y-%m-%dT%H:%M:%S.%f+02:00"),
    "day first": lambda times: times.strftime("%d/%m/%Y %H:%M:%S.%f"),
    "unix ms": lambda times: times.asi8 // 10**6,
    "unix s": lambda times: times.asi8 // 10**6 / 1000,
}


@st.composite
def tables(
    draw, encodings=("utf-8", "utf-8-sig", "utf-16", "cp1252"), names=("a.csv", "a.csv.gz", "a.parquet")
):
    """The true table, a file name and the bytes of one way to save it."""
    rows, step_ms = draw(st.integers(5, 60)), draw(st.sampled_from([10, 20, 40]))
    random = np.random.default_rng(draw(st.integers(0, 1000)))
    times = pd.date_range("2023-12-30 23:59:59.5", periods=rows, freq=f"{step_ms}ms", unit="ns")
    truth = pd.DataFrame(random.normal([0, 1, 0], 0.1, (rows, 3)).round(5), columns=AXES)
    truth = truth.assign(time=times, label=random.choice(["går", "6", "sit"], rows))
    frame = truth.assign(time=STAMPS[draw(st.sampled_from(list(STAMPS)))](times))
    frame[AXES] *= draw(st.sampled_from([1, 9.80665, 1000]))
    frame = frame[draw(st.permutations(list(frame)))]
    if (name := draw(st.sampled_from(names))) == "a.parquet":
        return truth, name, frame.to_parquet(write_page_checksum=True)
    separator, decimal = draw(st.sampled_from([",.", ";,", ";.", "\t.", "\t,", " ."]))
    line_end = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    text = frame.to_csv(sep=separator, decimal=decimal, index=draw(st.booleans()), lineterminator=line_end)
    content = text.encode(draw(st.sampled_from(encodings)))
    return truth, name, gzip.compress(content, mtime=0) if name.endswith(".gz") else content


def attempt(read, content, name):
    """None after an error that names the file."""
    try:
        recording = read(content, name)
        summarise(recording)
        return whole(recording)
    except InputError as error:
        assert name in str(error)
        return None


@seeded
@given(tables())
def test_round_trip(read, table):
    truth, name, content = table
    chunk = whole(read(content, name))
    np.testing.assert_array_equal(chunk.times_ns, truth.time.astype("int64"))
    np.testing.assert_allclose(chunk.samples.T, truth[AXES], atol=1e-6)
    assert [chunk.label_names[code] for code in chunk.labels] == list(truth.label)


@seeded
@given(tables(), st.floats(0, 1))
def test_a_cut_file_gives_its_first_rows(read, table, share):
    truth, name, content = table
    chunk = attempt(read, cut := content[: round(share * len(content))], name)
    # Plain text that has kept some rows must be read. A cut spoils a packed file as a whole.
    assert chunk is not None or name != "a.csv" or max(map(cut.count, (b"\n", b"\r"))) < 8
    if chunk is not None:
        # A last cell that has lost digits is still a number, and may be a time that sorts first.
        right = np.isclose(chunk.samples.T[:, None], truth[AXES].to_numpy()[: len(chunk)], atol=1e-6).all(
            axis=2
        )
        right &= chunk.times_ns[:, None] == truth.time.astype("int64").to_numpy()[: len(chunk)]
        assert right.sum() >= len(chunk) - 1


@seeded
@given(tables(encodings=["utf-8"]), st.randoms(use_true_random=False), st.integers(1, 255))
def test_a_flipped_byte_spoils_one_row_at_most(read, table, random, bits):
    truth, name, content = table
    damaged = bytearray(content)
    damaged[random.randrange(len(content))] ^= bits
    if (chunk := attempt(read, bytes(damaged), name)) is not None:
        right = np.isclose(chunk.samples.T[:, None], truth[AXES].to_numpy(), atol=1e-6).all(axis=2)
        assert len(truth) - 1 <= right.any(axis=0).sum() <= len(chunk) <= len(truth)


@seeded
@given(tables(encodings=["utf-8"], names=["a.csv"]), st.randoms(use_true_random=False))
def test_a_changed_last_digit_is_read_and_changes_one_value_at_most(read, table, random):
    truth, name, content = table
    decimals = [found.end() - 1 for found in re.finditer(rb"(?<![:\d])\d{1,4}[.,]\d+", content)]
    damaged = bytearray(content)
    damaged[random.choice(decimals)] ^= 1
    samples = whole(read(bytes(damaged), name)).samples.T
    assert np.sum(~np.isclose(samples, truth[AXES], atol=1e-6)) <= 1
