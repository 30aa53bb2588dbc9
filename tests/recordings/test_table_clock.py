"""Stamps that need mending, in files of several blocks."""

import numpy as np
import pandas as pd
import pytest
from tests.fixtures.tables import whole

from weeklong.errors import InputError
from weeklong.recordings.tables.parquet import BATCH_ROWS

ROWS = np.arange(2 * BATCH_ROWS + 1234)
TIMES_MS = 1_700_000_000_300 + 20 * ROWS


@pytest.fixture
def reread(read):
    """The times that are read for rows stamped `times_ms`, and where each row was in the file."""

    def reread(times_ms):
        frame = pd.DataFrame({"time": times_ms, "x": -1.0, "y": 0.0, "z": ROWS[: len(times_ms)] / 2**20})
        recording = read(frame.to_parquet(), "a.parquet")
        assert recording.rate_hz == 50
        chunk = whole(recording)
        return chunk.times_ns / 10**6, chunk.samples[2] * 2**20

    return reread


@pytest.mark.parametrize("tick_ms", [1000, 60_000])
def test_coarse_stamps_are_spread_also_around_a_gap(reread, tick_ms):
    true_ms = np.delete(TIMES_MS, np.s_[20_010:31_234])
    times_ms, rows = reread(true_ms // tick_ms * tick_ms)
    np.testing.assert_allclose(times_ms, true_ms, atol=0.01, rtol=0)
    np.testing.assert_array_equal(rows, ROWS[: len(true_ms)])


def test_rows_are_sorted_across_a_block_border(reread):
    order = ROWS.copy()
    np.random.default_rng(0).shuffle(order[BATCH_ROWS - 2000 : BATCH_ROWS + 2000])
    times_ms, rows = reread(TIMES_MS[order])
    np.testing.assert_allclose(times_ms, TIMES_MS, atol=0.01, rtol=0)
    np.testing.assert_array_equal(rows, np.argsort(order))


@pytest.mark.parametrize("back_ms", [10_000, 10_010])
def test_a_clock_set_back_is_not_sorted_into_what_came_before(reread, back_ms):
    stamps_ms = TIMES_MS - back_ms * (ROWS > 30_000)
    times_ms, rows = reread(stamps_ms)
    np.testing.assert_allclose(times_ms, stamps_ms, atol=0.01, rtol=0)
    np.testing.assert_array_equal(rows, ROWS)


def test_a_long_file_in_reverse_is_refused(reread):
    with pytest.raises(InputError, match="Sort its rows"):
        reread(TIMES_MS[::-1])
