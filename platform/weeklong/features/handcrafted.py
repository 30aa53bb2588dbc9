"""Hand-crafted features of windows, (window, channel, time) in g, with three channels a sensor."""

from itertools import combinations

import numpy as np
import scipy  # which loads each of its slow parts at first use
from numpy.typing import NDArray

Array = NDArray[np.floating]
GRAVITY_HZ = 1.0
TINY = 1e-9


def _ratio(top: Array, bottom: Array) -> Array:
    """Zero where the bottom vanishes, as it does for a constant signal."""
    return np.divide(top, bottom, out=np.zeros_like(top), where=np.abs(bottom) > TINY)


def correlations(signals: Array) -> Array:
    """Pearson's r of each pair of channels."""
    centred = signals - signals.mean(-1, keepdims=True)
    units = _ratio(centred, np.linalg.norm(centred, axis=-1, keepdims=True))
    first, second = np.triu_indices(signals.shape[1], 1)
    return (units @ units.transpose(0, 2, 1))[:, first, second]


def harth_features(windows: Array, rate_hz: float) -> dict[str, Array]:
    """The features of the HARTH baselines (Logacjov et al. 2021) by group: 161 for two sensors, 71 for one.

    Each group is (window, feature). A statistic runs over all axes, then over each sensor's norm.
    """
    count, axes, samples = windows.shape
    windows = windows.astype(np.float64)
    signals = np.concatenate(
        [windows, np.linalg.norm(windows.reshape(count, -1, 3, samples), axis=2)], axis=1
    )
    low_pass = scipy.signal.butter(4, GRAVITY_HZ, fs=rate_hz, output="sos")
    gravity = scipy.signal.sosfiltfilt(low_pass, signals, padlen=min(15, samples - 1))
    movement = signals - gravity

    mean, sd = gravity.mean(-1), gravity.std(-1)
    quantiles = np.quantile(gravity, [0, 0.25, 0.5, 0.75, 1], axis=-1)
    across = [(i, j) for i, j in combinations(range(axes), 2) if i // 3 != j // 3]

    centred = movement - movement.mean(-1, keepdims=True)
    standard = _ratio(centred, centred.std(-1, keepdims=True))
    squares = standard * standard
    amplitudes, frequencies = np.abs(scipy.fft.rfft(movement)), scipy.fft.rfftfreq(samples, 1 / rate_hz)
    groups = {
        "gravity": [mean, sd, _ratio(sd, mean), *quantiles],
        "gravity_across": [mean[:, np.array(across, int).reshape(-1, 2)].mean(-1)],
        "movement": [(squares * standard).mean(-1), (squares * squares).mean(-1) - 3, (movement**2).sum(-1)],
        "correlation": [correlations(movement[:, :axes]), correlations(movement[:, axes:])],
        "spectrum": [
            amplitudes.mean(-1),
            amplitudes.std(-1),
            frequencies[amplitudes.argmax(-1)],
            amplitudes.max(-1),
            (amplitudes**2).sum(-1),
            _ratio(amplitudes @ frequencies, amplitudes.sum(-1)),
        ],
    }
    return {name: np.concatenate(parts, axis=1) for name, parts in groups.items()}


def statistical_features(windows: Array, rate_hz: float) -> dict[str, Array]:
    """The eight statistics that SelfHAR gives En-Co-Training (Tang et al. 2021, 4.3.3)."""
    windows = windows.astype(np.float64)
    low, high = np.quantile(windows, [0.25, 0.75], axis=-1)
    return {
        "mean": windows.mean(-1),
        "correlation": correlations(windows),
        "interquartile_range": high - low,
        "mean_absolute_deviation": np.abs(windows - windows.mean(-1, keepdims=True)).mean(-1),
        "root_mean_square": np.sqrt((windows**2).mean(-1)),
        "sd": windows.std(-1),
        "variance": windows.var(-1),
        "spectral_energy": (np.abs(scipy.fft.fft(windows)[..., 1:]) ** 2).mean(-1),
    }
