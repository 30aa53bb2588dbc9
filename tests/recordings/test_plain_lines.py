"""The quick way through a table's lines gives what Arrow gives, or nothing."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pyarrow import csv
from tests.fixtures.tables import whole

from weeklong.errors import InputError
from weeklong.recordings.tables import cells
from weeklong.recordings.tables.cells import MISSING
from weeklong.recordings.tables.plain_lines import plain_cells

NUMBERS = st.one_of(
    st.floats(-1e4, 1e4).map(repr),
    st.from_regex(r"-?[0-9]{1,11}(\.[0-9]{0,25})?([eE][+-]?[0-9]{0,3})?", fullmatch=True),
    st.from_regex(r"0\.0{5,20}[0-9]{1,12}", fullmatch=True),
    st.text('0123456789.-+eE ,"\nx', max_size=5),
)
TEXTS = st.one_of(st.sampled_from(MISSING), st.text('ab7 ,"å', max_size=60))


@settings(derandomize=True, database=None, deadline=None, max_examples=1000)
@given(st.lists(st.tuples(TEXTS, NUMBERS, TEXTS), min_size=1, max_size=2))
@example([("NA", "-0.9876543210987654321", ""), ("sit", "1.5E-05", "x")])
def test_it_agrees_with_arrow_or_refuses(rows):
    block = "".join(",".join(row) + "\n" for row in rows).encode()
    if (found := plain_cells(block, ",", 3, [1], [0], MISSING)) is None:
        assert rows[0][1] != "-0.9876543210987654321"
        return
    types = {"a": pa.binary(), "b": pa.float32(), "c": pa.binary()}
    table = csv.read_csv(
        pa.BufferReader(block),
        csv.ReadOptions(column_names=list(types), use_threads=False),
        convert_options=csv.ConvertOptions(column_types=types, null_values=MISSING, strings_can_be_null=True),
    )
    np.testing.assert_array_max_ulp(found[0][0], table["b"].to_numpy(), 1)
    assert found[1][0].to_pylist() == table["a"].to_pylist()


@pytest.fixture(scope="module")
def lines():
    times = pd.date_range("2024-03-01", periods=60_000, freq="20ms")
    samples = np.random.default_rng(0).normal([-1, 0, 0], 0.2, (len(times), 3))
    frame = pd.DataFrame(samples, times.rename("time"), ["hip_x", "hip_y", "hip_z"])
    return frame.assign(label=np.repeat(["sit", None, "walk"], 20_000)).to_csv().splitlines(True)


@pytest.mark.parametrize("line", ["", "\n", "2024-03-01 00:19:39.990,,0,0,sit\n", ",-1,0,0,sit\n"])
def test_a_large_table_reads_the_same_either_way(read, lines, line, monkeypatch):
    content = "".join([*lines[:59_001], line, *lines[59_001:]])
    monkeypatch.setattr(cells, "PLAIN_FROM_BYTES", 1)
    quick = whole(read(content))
    monkeypatch.setattr(cells, "PLAIN_FROM_BYTES", 2**40)
    slow = whole(read(content))
    assert len(quick) == 60_000
    np.testing.assert_equal(vars(quick), vars(slow))


def test_a_bad_line_in_a_large_table_is_named(read, lines):
    with pytest.raises(InputError, match=r"line 30001: hip_x is '1\.2\.3'"):
        whole(read("".join([*lines[:30_000], "2024-03-01 00:10:00,1.2.3,0,0,sit\n", *lines[30_001:]])))
