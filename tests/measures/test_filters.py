import numpy as np
import pytest
from scipy import signal

from weeklong.measures.filters import filtered


@pytest.mark.parametrize("rate_hz", [25, 30, 100])
@pytest.mark.parametrize(
    ("order", "low_hz", "high_hz", "kind"),
    [(4, None, 5, "lowpass"), (6, 0.5, None, "highpass"), (6, 0.5, 10, "bandpass")],
)
def test_they_are_scipys(rate_hz, order, low_hz, high_hz, kind):
    samples = np.random.default_rng(0).normal(1, size=(3, 5000)).astype(np.float32)
    edges_hz = (low_hz, high_hz) if kind == "bandpass" else low_hz or high_hz
    sections = signal.butter(order, edges_hz, kind, fs=rate_hz, output="sos")
    expected = signal.sosfilt(sections, samples - samples[:, :1])
    np.testing.assert_allclose(filtered(samples, rate_hz, order, low_hz, high_hz), expected, atol=1e-5)
