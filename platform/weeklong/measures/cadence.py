"""Steps a minute from the thigh, which swings once for every two steps.

The stride is the shortest lag at which all three axes nearly repeat. That needs no axis to be known, and
holds for slow walkers, whose spectrum has its peak at a harmonic.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

WINDOW_S = 6
STRIDE_S = (0.5, 3.0)
"""From 240 down to 40 steps a minute."""
SWING_HZ = (0.25, 2.5)
"""Power below is posture, and above it fades, since impacts repeat with each step rather than each stride."""
FINE_HZ = 50
NEARLY = 0.75
"""Of the best repeat."""
LEAST_REPEAT = 0.2


def cadence_spm(
    samples: NDArray[np.float32], rate_hz: float, seconds: NDArray[np.intp]
) -> NDArray[np.float32]:
    """For windows around these seconds of gap-free samples (3, time). NaN where nothing repeats."""
    size = min(round(WINDOW_S * rate_hz), samples.shape[1])
    if size < 2 * rate_hz or not len(seconds):
        return np.full(len(seconds), np.nan, np.float32)
    starts = np.clip(np.rint((seconds + 0.5) * rate_hz - size / 2), 0, samples.shape[1] - size).astype(int)
    windows = sliding_window_view(samples, size, axis=1)[:, starts]
    padded = fft.next_fast_len(size + round(STRIDE_S[1] * rate_hz), real=True)
    spectra, hz = (
        fft.rfft(windows - windows.mean(2, keepdims=True), padded),
        fft.rfftfreq(padded, 1 / rate_hz),
    )
    weights = hz**4 / (hz**4 + SWING_HZ[0] ** 4) / (1 + (hz / SWING_HZ[1]) ** 4)
    power = (spectra.real**2 + spectra.imag**2).sum(0) * weights.astype(np.float32)
    points = round(padded * FINE_HZ / rate_hz)
    lags_s = np.arange(points) * padded / rate_hz / points
    lags_s = lags_s[lags_s <= min(STRIDE_S[1], 0.6 * size / rate_hz)]
    repeat = fft.irfft(power, points)[:, : len(lags_s)] / (1 - lags_s * rate_hz / size).astype(np.float32)
    repeat /= np.maximum(repeat[:, :1], 1e-12)
    before, here, after = repeat[:, :-2], repeat[:, 1:-1], repeat[:, 2:]
    peaks = np.where((here > before) & (here >= after) & (lags_s[1:-1] >= STRIDE_S[0]), here, 0)
    best = peaks.max(1)
    own = np.arange(len(peaks)), (peaks >= NEARLY * best[:, None]).argmax(1)
    curve = np.minimum(before[own] - 2 * here[own] + after[own], -1e-9)
    stride_s = lags_s[own[1] + 1] + np.clip((before[own] - after[own]) / (2 * curve), -0.5, 0.5) * lags_s[1]
    return np.where(best >= LEAST_REPEAT, 120 / stride_s, np.nan).astype(np.float32)
