"""Whether a still sensor is off the body. A sleeper is still too, but keeps the sensor warm, and turns in bed."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from weeklong.prepare.survey import EPOCHS_PER_MINUTE, Epochs, runs_of_epochs

MINUTE, HOUR = EPOCHS_PER_MINUTE, 60 * EPOCHS_PER_MINUTE
STILL_G = 0.015
TURN_G = 0.03
"""A larger change of the mean from one epoch to the next ends a still period."""
NO_SIGNAL_G = 0.1
SHORTEST = 5 * MINUTE
KNOCK, BETWEEN_KNOCKS = 3, 15 * MINUTE
"""A still period survives so short a disturbance, if its pose stays and it is quiet for so long on both sides."""
LIFELESS_FLAT, LIFELESS_AFTER_TURN = 20 * MINUTE, 2 * HOUR
LONG, LONG_IN_BED, LONGER_THAN_SLEEP = 3 * HOUR, 6 * HOUR, 10 * HOUR
FLAT_COSINE, UPRIGHT_COSINE = 0.99, 0.85
BESIDE, RESTING_SHARE, TURNED_OVER_COSINE = 10 * MINUTE, 0.85, -0.7
NOISE_MULTIPLE, NOISE_FLOOR_G = 2.5, 0.0002
# On real back and thigh sensors: 28 to 37 degrees worn, 25 to 29 off for minutes, 23 to 25 off for an hour.
COLD_C = 27.0
COOL_C = 29.0
FALL_C = 2.5


def has_temperature(epochs: Epochs) -> bool:
    """Tell whether most epochs have a temperature. A thermometer that is mostly silent is of no use."""
    return 2 * int(np.isfinite(epochs.temperature_c).sum()) > len(epochs)


def still_periods(epochs: Epochs) -> Iterator[tuple[int, int]]:
    """Yield the first epoch and the stop of each period in one pose."""
    still = epochs.spread_g < STILL_G
    still[1:] &= np.abs(np.diff(epochs.mean_g)).max(axis=0, initial=0) < TURN_G
    runs = runs_of_epochs(still, SHORTEST)
    begun = None
    for (first, stop), later in zip(runs, [*runs[1:], None], strict=False):
        begun = first if begun is None else begun
        if not (
            later
            and later[0] - stop <= KNOCK
            and min(stop - first, later[1] - later[0]) >= BETWEEN_KNOCKS
            and np.abs(epochs.mean_g[:, later[0]] - epochs.mean_g[:, stop - 1]).max() < TURN_G
        ):
            yield begun, stop
            begun = None


def off_while_still(
    epochs: Epochs, upright: NDArray | None = None
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Return the epochs that are off the body, and those that are so unless another sensor says otherwise.

    `upright` is what a thigh's sensor reads in standing, if that is known.
    """
    off = (epochs.spread_g < STILL_G) & (np.linalg.norm(epochs.mean_g, axis=0) < NO_SIGNAL_G)
    likely, temperature_c = np.zeros(len(epochs), bool), np.full(len(epochs), np.nan)
    if has_temperature(epochs):
        known = np.flatnonzero(np.isfinite(epochs.temperature_c))
        temperature_c = np.interp(np.arange(len(epochs)), known, epochs.temperature_c[known])
    # Some thermometers read low: cold also means well below this sensor's own warm hours.
    cold_c = min(COLD_C, float(np.quantile(temperature_c, 0.9)) - FALL_C) if len(epochs) else COLD_C
    for first, stop in still_periods(epochs):
        start_c = np.median(temperature_c[first : first + MINUTE])
        end_c = np.median(temperature_c[stop - MINUTE : stop])
        # A sensor that was just put on is cold as well, but it warms up.
        cold = end_c < cold_c and (end_c < start_c + 1 or stop - first >= 4 * SHORTEST)
        cooling = end_c < COOL_C and start_c - end_c > FALL_C
        if cold or cooling or stop - first >= LONGER_THAN_SLEEP:
            off[first:stop] = True
        elif not end_c >= COLD_C and stop - first >= _longest_worn(epochs, first, stop, upright):
            (off if stop - first >= LONG else likely)[first:stop] = True
    # Knocked or carried between two still periods, and never warm: still off the body.
    for first, stop in runs_of_epochs(~off):
        if first > 0 and stop < len(off) and temperature_c[first:stop].max() < cold_c:
            off[first:stop] = True
    return off, likely


def _longest_worn(epochs: Epochs, first: int, stop: int, upright: NDArray | None) -> int:
    """Return how long a worn sensor could be as still as it is here, where no warmth speaks for it."""
    pose = _direction(epochs.mean_g[:, first:stop])
    is_flat, is_lifeless = abs(pose[2]) > FLAT_COSINE, _is_lifeless(epochs, first, stop)
    if is_lifeless and upright is not None and abs(pose @ upright) > UPRIGHT_COSINE:
        return LIFELESS_FLAT  # nobody stands without swaying
    sides = slice(max(first - BESIDE, 0), first), slice(stop, stop + BESIDE)
    turns = sum(_rests_nearby(epochs, side, pose) for side in sides)
    if turns == len(sides) or (turns and not (is_flat and is_lifeless)):
        return LONG_IN_BED
    # Real sensors that were put away nearly always lay flat. In any other pose, this may be a nap.
    if not (is_lifeless and is_flat):
        return LONG
    return LIFELESS_AFTER_TURN if turns else LIFELESS_FLAT


def _rests_nearby(epochs: Epochs, side: slice, pose: NDArray) -> bool:
    """Tell whether the time beside a still period is rest in a pose that one turn in bed could reach."""
    resting = epochs.spread_g[side] < 2 * STILL_G
    if resting.sum() < RESTING_SHARE * BESIDE:
        return False
    return bool(_direction(epochs.mean_g[:, side][:, resting]) @ pose > TURNED_OVER_COSINE)


def _is_lifeless(epochs: Epochs, first: int, stop: int) -> bool:
    """Tell whether the mean wanders no more than the sensor's noise explains. Breathing and settling make it wander."""
    steps_g = np.quantile(np.abs(np.diff(epochs.mean_g[:, first:stop])), 0.9, axis=1)
    noise_g = np.median(epochs.spread_g[first:stop]) * np.sqrt(2 / epochs.length)
    return bool(steps_g.max() < NOISE_MULTIPLE * noise_g + NOISE_FLOOR_G)


def _direction(means_g: NDArray) -> NDArray:
    middle_g = np.median(means_g, axis=1)
    return np.asarray(middle_g / max(float(np.linalg.norm(middle_g)), NO_SIGNAL_G))
