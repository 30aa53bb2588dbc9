import numpy as np
import pytest
import pywt
import torch
from scipy import signal

from weeklong.features.scalogram import wavelet_transform
from weeklong.features.spectrogram import spectrogram


def test_five_minutes_give_scipys_26_by_599_magnitudes():
    windows = np.random.default_rng(0).normal(size=(2, 6, 15_000))
    *_, expected = signal.stft(windows, window="hann", nperseg=50, noverlap=25, boundary=None, padded=False)
    ours = spectrogram(torch.tensor(windows), 50, 25)
    assert ours.shape == (2, 6, 26, 599)
    np.testing.assert_allclose(ours, 25 * np.abs(expected), atol=1e-4)  # SciPy divides by the taper's sum


@pytest.mark.parametrize("frame_samples", [7, 128, 129])
def test_short_and_long_frames_equal_pytorchs_stft_under_autocast(frame_samples):
    windows, taper = torch.randn(4, 500), torch.hann_window(frame_samples)
    expected = torch.stft(windows, frame_samples, 5, window=taper, center=False, return_complex=True).abs()
    with torch.autocast("cpu"):
        ours = spectrogram(windows[None], frame_samples, 5)[0]
    torch.testing.assert_close(ours, expected, atol=1e-4, rtol=0)


@pytest.mark.parametrize("with_onednn", [True, False])
def test_scalograms_equal_those_of_pywavelets(with_onednn, monkeypatch):
    if not with_onednn:
        monkeypatch.setattr(torch.ops, "mkldnn", object())
    windows, scales = np.random.default_rng(0).normal(size=(4, 3, 128)), np.arange(1.0, 129)
    expected = pywt.cwt(windows, scales, "morl")[0].transpose(1, 2, 0, 3)
    np.testing.assert_allclose(wavelet_transform(torch.tensor(windows), tuple(scales)), expected, atol=2e-5)
