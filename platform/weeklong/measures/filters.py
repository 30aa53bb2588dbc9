"""Butterworth filters for the thigh's three axes.

They give what `scipy.signal` gives. Importing that takes a tenth of a day's prediction,
and it filters one axis at a time.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from weeklong.runtime.kernels import kernel


def filtered(
    samples: NDArray[np.float32], rate_hz: float, order: int, low_hz: float | None, high_hz: float | None
) -> NDArray[np.float32]:
    """Pass what lies between two frequencies of (3, time), less its first sample. The order must be even."""
    assert len(samples) == 3 and order % 2 == 0
    sections, found = _sections(rate_hz, order, low_hz, high_hz), np.empty(samples.shape, np.float32)
    _run(np.require(samples, np.float32, ["C", "W"]), sections, np.zeros((len(sections), 6)), found)
    return found


@lru_cache(maxsize=8)
def _sections(rate_hz: float, order: int, low_hz: float | None, high_hz: float | None) -> NDArray[np.float64]:
    """Return b0, b1, b2, a1 and a2 of each second-order section, by the bilinear transform."""
    low, high = (np.tan(np.pi * (edge_hz or 0) / rate_hz) for edge_hz in (low_hz, high_hz))
    # One pole of each conjugate pair, first of a low-pass filter with its edge at 1.
    poles = np.exp(1j * np.pi * (order + 1 + np.arange(0, order, 2)) / (2 * order))
    if low and high:
        middles = poles * (high - low) / 2
        poles = np.append(*(middles + side * np.sqrt(middles**2 - low * high) for side in (1, -1)))
        zeros, passed = [1, 0, -1], np.exp(2j * np.arctan(np.sqrt(low * high)))
    elif high:
        poles, zeros, passed = poles * high, [1, 2, 1], 1
    else:
        poles, zeros, passed = low / poles, [1, -2, 1], -1
    poles = (1 + poles) / (1 - poles)
    a1, a2 = -2 * poles.real, np.abs(poles) ** 2
    gains = np.abs((passed**2 + a1 * passed + a2) / np.polyval(zeros, passed))
    return np.column_stack([np.outer(gains, zeros), a1, a2])


@kernel
def _run(samples: NDArray, sections: NDArray, states: NDArray, found: NDArray) -> None:
    """The three axes go side by side, so that the processor need not wait for each one's last value."""
    for at in range(samples.shape[1]):
        x = np.float64(samples[0, at] - samples[0, 0])
        y = np.float64(samples[1, at] - samples[1, 0])
        z = np.float64(samples[2, at] - samples[2, 0])
        for section in range(len(sections)):
            b0, b1, b2 = sections[section, 0], sections[section, 1], sections[section, 2]
            a1, a2 = sections[section, 3], sections[section, 4]
            new_x = b0 * x + states[section, 0]
            new_y = b0 * y + states[section, 1]
            new_z = b0 * z + states[section, 2]
            states[section, 0] = b1 * x - a1 * new_x + states[section, 3]
            states[section, 1] = b1 * y - a1 * new_y + states[section, 4]
            states[section, 2] = b1 * z - a1 * new_z + states[section, 5]
            states[section, 3] = b2 * x - a2 * new_x
            states[section, 4] = b2 * y - a2 * new_y
            states[section, 5] = b2 * z - a2 * new_z
            x, y, z = new_x, new_y, new_z
        found[0, at], found[1, at], found[2, at] = x, y, z
