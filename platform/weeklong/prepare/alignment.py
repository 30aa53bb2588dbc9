"""The lag between two sensors' clocks, from the moments at which both start, stop and jolt."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from weeklong.channels import sensors
from weeklong.prepare.survey import EPOCH_S, Epochs, excerpts
from weeklong.recordings.recording import NS_PER_S, Chunk, Stream
from weeklong.runtime.kernels import kernel

WINDOW_S = 60
MAX_LAG_S = 60
GRID_HZ = 50
WINDOWS_A_DAY, MIN_WINDOWS, MAX_WINDOWS = 40, 150, 600
MOVING_G = 0.05
STEP_S = 0.7
MIN_CORRELATION = 0.5
AGREE_S = 0.15
MIN_AGREEING = 3
DAY_S = 86_400
MAX_DRIFT = 200e-6
"""Ten times a watch crystal's tolerance."""
MAX_EXTRAPOLATION_S = 7 * DAY_S


@dataclass(frozen=True)
class Lag:
    """What the other clock reads less what the reference clock reads. Linear between knots."""

    origin_ns: int
    knots_s: NDArray[np.float64]
    lags_s: NDArray[np.float64]
    windows: int
    """How many windows agree with it."""

    def at(self, times_ns: NDArray[np.int64]) -> NDArray[np.float64]:
        return np.interp((times_ns - self.origin_ns) / NS_PER_S, self.knots_s, self.lags_s)

    def remove(self, chunk: Chunk) -> Chunk:
        knots_ns = self.origin_ns + (self.knots_s * NS_PER_S).astype(np.int64)
        return replace(chunk, times_ns=_less_lag(chunk.times_ns, knots_ns, self.lags_s * NS_PER_S))


@kernel
def _less_lag(times_ns: NDArray, knots_ns: NDArray, lags_ns: NDArray) -> NDArray[np.int64]:
    """Beyond the outer knots, their lag is held."""
    found, slopes, left = np.empty(len(times_ns), np.int64), np.empty(len(knots_ns) - 1), 0
    for knot in range(len(slopes)):
        slopes[knot] = (lags_ns[knot + 1] - lags_ns[knot]) / (knots_ns[knot + 1] - knots_ns[knot])
    for at in range(len(times_ns)):
        time_ns = min(max(times_ns[at], knots_ns[0]), knots_ns[-1])
        while time_ns > knots_ns[left + 1]:
            left += 1
        while time_ns < knots_ns[left]:
            left -= 1
        found[at] = times_ns[at] - int(lags_ns[left] + slopes[left] * (time_ns - knots_ns[left]))
    return found


def find_lag(reference: Stream, reference_epochs: Epochs, other: Stream, other_epochs: Epochs) -> Lag | None:
    """Fit the lag between two sensors, or return None if too few windows agree.

    Reads both streams again, and holds one window at a time.
    """
    own, theirs = _choose_windows(reference_epochs, other_epochs)
    inner, margin = WINDOW_S // EPOCH_S, MAX_LAG_S // EPOCH_S + 1
    pairs = zip(
        excerpts(reference, sensors(reference.channels)[0], own, own + inner),
        excerpts(other, sensors(other.channels)[0], np.maximum(theirs - margin, 0), theirs + inner + margin),
        strict=True,
    )
    found = [match for short, long in pairs if (match := _match(short, long))]
    if len(found) < MIN_AGREEING:
        return None
    times_ns, lags_s = map(np.array, zip(*sorted(found), strict=True))
    return _fit(int(times_ns[0]), (times_ns - times_ns[0]) / NS_PER_S, lags_s)


def _choose_windows(reference: Epochs, other: Epochs) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return the first epochs of windows in which both sensors move, spread over the recording."""
    own, theirs = reference.nearest(other)
    inner = WINDOW_S // EPOCH_S
    if len(own) < inner:
        return own[:0], theirs[:0]
    spreads_g = np.lib.stride_tricks.sliding_window_view(reference.spread_g[own], inner)
    others_g = np.lib.stride_tricks.sliding_window_view(other.spread_g[theirs], inner)
    usable = np.minimum(spreads_g.max(axis=1), others_g.max(axis=1)) > MOVING_G
    # Steady walking matches itself at every stride, so a window should hold a start or a stop.
    changing = usable & (spreads_g.max(axis=1) > 2 * spreads_g.min(axis=1))
    chosen = np.flatnonzero(changing if changing.sum() >= 4 * inner else usable)
    chosen = chosen[theirs[chosen] == np.maximum.accumulate(theirs[chosen])]
    most = min(max(WINDOWS_A_DAY * len(own) * EPOCH_S // DAY_S, MIN_WINDOWS), MAX_WINDOWS)
    chosen = chosen[:: max(2, -(-len(chosen) // most))]
    return own[chosen], theirs[chosen]


def _activity(excerpt: Chunk, origin_ns: int, grid_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the envelope of the jerk, which no turn or offset of a sensor changes.

    Back and thigh peak at different moments of a step, which would pass for a lag. Filling the dips between
    steps leaves the starts and stops, and leaves them where they are.
    """
    from scipy import ndimage  # Slow to import, and every ingest imports this module.

    assert excerpt.samples.shape == (3, len(excerpt)) and min(len(excerpt), len(grid_s)) > 1
    jerk_g_per_s = _jerk(
        (excerpt.times_ns - origin_ns) / NS_PER_S, np.ascontiguousarray(excerpt.samples), grid_s
    )
    return np.log1p(ndimage.grey_closing(jerk_g_per_s, round(STEP_S * GRID_HZ)))


@kernel
def _jerk(times_s: NDArray, samples: NDArray, grid_s: NDArray) -> NDArray[np.float64]:
    """Return the length of `np.gradient` of `np.interp` of the three axes, in g a second."""
    on_grid, jerk, left = np.empty((len(grid_s), 3)), np.empty(len(grid_s)), 0
    for at in range(len(grid_s)):
        while left < len(times_s) - 2 and times_s[left + 1] <= grid_s[at]:
            left += 1
        share = min(max((grid_s[at] - times_s[left]) / (times_s[left + 1] - times_s[left]), 0.0), 1.0)
        for axis in range(3):
            on_grid[at, axis] = samples[axis, left] + share * (samples[axis, left + 1] - samples[axis, left])
    for at in range(len(grid_s)):
        before, after, squares = max(at - 1, 0), min(at + 1, len(grid_s) - 1), 0.0
        for axis in range(3):
            squares += (on_grid[after, axis] - on_grid[before, axis]) ** 2
        jerk[at] = np.sqrt(squares) * GRID_HZ / (after - before)
    return jerk


def _edges(activity: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.convolve(activity, [1, 1, 0, 0, 0, -1, -1], "valid")


def _correlations(pattern: NDArray[np.float64], signal: NDArray[np.float64]) -> NDArray[np.float64]:
    """Pearson's, at each place where the pattern fits within the signal."""
    pattern, size = pattern - pattern.mean(), len(pattern)
    padded = 3 * 2 ** int(np.ceil(np.log2(len(signal) / 3)))
    products = np.fft.irfft(np.fft.rfft(signal, padded) * np.fft.rfft(pattern, padded).conj())
    sums, squares = (np.cumsum(np.append(0, values)) for values in (signal, signal**2))
    variances = squares[size:] - squares[:-size] - (sums[size:] - sums[:-size]) ** 2 / size
    return products[: len(variances)] / np.sqrt(np.maximum(variances * (pattern @ pattern), 1e-3))


def _match(short: Chunk, long: Chunk) -> tuple[int, float] | None:
    """Return the time of the short excerpt's middle, and the lag at which the long one is most like it."""
    origin_ns, reach, near = int(short.times_ns[0]), MAX_LAG_S * GRID_HZ, round(STEP_S * GRID_HZ)
    size = min(WINDOW_S * GRID_HZ, (int(short.times_ns[-1]) - origin_ns) * GRID_HZ // NS_PER_S)
    if size < 10 * near or len(long) < 2 or short.breaks(2**62) or long.breaks(2**62):
        return None
    grid_s = np.arange(-reach, size + reach) / GRID_HZ
    pattern, signal = _activity(short, origin_ns, grid_s[reach:-reach]), _activity(long, origin_ns, grid_s)
    rough = _correlations(pattern, signal)
    first = int(rough.argmax()) - near
    if rough.max() < MIN_CORRELATION or not 0 <= first <= 2 * (reach - near):
        return None
    # The envelopes give a broad peak that is hard to mistake, and their edges a sharp one.
    fine = _correlations(_edges(pattern), _edges(signal[first : first + size + 2 * near]))
    peak = 1 + int(fine[1:-1].argmax())
    before, top, after = fine[peak - 1 : peak + 2]
    if top < MIN_CORRELATION / 2 or top <= max(before, after):
        return None
    between = (after - before) / (2 * (2 * top - before - after))
    return origin_ns + WINDOW_S * NS_PER_S // 2, (first + peak + between - reach) / GRID_HZ


def _fit(origin_ns: int, times_s: NDArray[np.float64], lags_s: NDArray[np.float64]) -> Lag | None:
    """Return a robust line that may bend once a day, as a crystal's rate follows its temperature."""
    pieces = max(min(round(times_s[-1] / DAY_S), len(times_s) // 30), 1)
    knots_s = np.quantile(times_s, np.linspace(0, 1, pieces + 1)) + np.arange(pieces + 1)
    basis = np.stack([np.interp(times_s, knots_s, unit) for unit in np.eye(pieces + 1)], axis=1)
    drifts = np.diff(np.eye(pieces + 1), axis=0) / np.diff(knots_s)[:, None]
    # Weak priors, in units of one window's error: a short recording gets an offset and next to no drift.
    prior = 0.05 * np.vstack([drifts / (MAX_DRIFT / 8), np.diff(drifts, axis=0) / (MAX_DRIFT / 100)])
    fitted_s = _consensus_line(times_s, lags_s, knots_s)
    for scale_s in np.geomspace(4 * AGREE_S, AGREE_S / 3, 12):
        weights = 1 / (1 + ((lags_s - basis @ fitted_s) / scale_s) ** 2) ** 2
        normal = basis.T * weights @ basis + prior.T @ prior
        fitted_s = np.linalg.lstsq(normal, basis.T @ (weights * lags_s))[0]
    agreeing = np.abs(lags_s - basis @ fitted_s) < AGREE_S
    # Windows that overlap may share one chance likeness.
    if len(np.unique(times_s[agreeing] // WINDOW_S)) < MIN_AGREEING or agreeing.mean() < 0.4:
        return None
    outward_s = MAX_EXTRAPOLATION_S * np.array([-1, 1])
    ends_s = fitted_s[[0, -1]] + outward_s * (drifts @ fitted_s)[[0, -1]]
    return Lag(
        origin_ns,
        np.hstack([knots_s[0] + outward_s[0], knots_s, knots_s[-1] + outward_s[1]]),
        np.hstack([ends_s[0], fitted_s, ends_s[1]]),
        int(agreeing.sum()),
    )


def _consensus_line(times_s: NDArray, lags_s: NDArray, knots_s: NDArray) -> NDArray[np.float64]:
    """Return, at the knots, the line of plausible drift that passes near the most windows."""
    best = (0, 0.0, 0.0)
    steps = min(int(MAX_DRIFT * times_s[-1] / AGREE_S), 2000)
    for drift in sorted(np.arange(-steps, steps + 1) * MAX_DRIFT / max(steps, 1), key=abs):
        offsets_s = np.sort(lags_s - drift * times_s)
        near = np.searchsorted(offsets_s, offsets_s + 2 * AGREE_S) - np.arange(len(offsets_s))
        if near.max() > best[0]:
            best = (near.max(), offsets_s[near.argmax() + near.max() // 2], drift)
    return best[1] + best[2] * knots_s
