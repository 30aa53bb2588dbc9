import numpy as np
import pytest

from weeklong.kernels import moments


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("length", [1, 25, 503])
def test_moments_are_numpy_s_even_far_from_zero(order, length):
    values = np.random.default_rng(0).normal(8, 0.01, (3, 4, length)).astype(np.float32, order=order)
    values.flags.writeable = False
    mean, variance = moments(values)
    np.testing.assert_allclose(mean, values.mean(2, dtype=float), rtol=1e-6)
    np.testing.assert_allclose(variance, values.var(2, dtype=float), rtol=1e-4)


def test_a_constant_has_no_variance_at_all():
    assert not moments(np.full((2, 3, 500), 0.7, np.float32))[1].any()
