import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis.extra.numpy import array_shapes, arrays

from weeklong.shards.row import pack, unpack
from weeklong.simulator.cohort import simulate_cohort


@given(arrays(np.int16, array_shapes(min_dims=2, max_dims=2, max_side=40)))
def test_any_values_come_back(values):
    np.testing.assert_array_equal(unpack(pa.py_buffer(pack(values)), *values.shape), values)


@pytest.mark.parametrize(
    ("unit_g", "settings", "step_g", "error_g"),
    [
        (1 / 256, {}, 1 / 256, 0),
        (0.001, {}, 0.001, 1e-6),
        (1 / 64, {}, 1 / 256, 0),
        (1e-7, {}, None, 1e-4),
        (1e-7, {"resolution_mg": 4}, 0.004, 0.00201),
    ],
)
def test_the_step_is_the_sensors_own(ingest_here, tmp_path, unit_g, settings, step_g, error_g):
    samples = np.rint(np.random.default_rng(0).normal([-1, 0, 0], 0.2, (3000, 3)) / unit_g) * unit_g
    pd.DataFrame(samples, columns=["x", "y", "z"]).to_csv(tmp_path / "a.csv", index=False)
    data = ingest_here(tmp_path / "a.csv", tmp_path / "out", rate_hz=50, **settings).shards
    (row,) = data.rows(data.shards[0])
    assert row.scale == pytest.approx(step_g) if step_g else row.scale.max() < 1e-4
    assert np.abs(row.samples().T - samples).max() <= error_g


def test_a_day_of_a_pair_of_devices_takes_under_a_third_of_version_1(ingest_here, tmp_path):
    simulate_cohort(tmp_path / "study", 1, 24, seed=0, file_format="cwa")
    (shard,) = ingest_here(tmp_path / "study", tmp_path / "out").shards.shards
    assert (tmp_path / "out" / shard.file).stat().st_size / shard.samples < 4
