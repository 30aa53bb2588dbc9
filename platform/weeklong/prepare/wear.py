"""Whether a sensor is on the body. A sleeper is still too, but keeps the sensor warm."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from weeklong.prepare.survey import EPOCHS_PER_MINUTE, Epochs, epoch_samples
from weeklong.recordings.recording import Chunk, Stream

STILL_G = 0.015
TURN_G = 0.03
"""A larger change of the mean from one epoch to the next ends a still period."""
NO_SIGNAL_G = 0.1
SHORTEST = 5 * EPOCHS_PER_MINUTE
LONG = 3 * 60 * EPOCHS_PER_MINUTE
"""Enough by itself where there is no temperature. Sleepers turn more often than this."""
LONGER_THAN_SLEEP = 10 * 60 * EPOCHS_PER_MINUTE
# On real back and thigh sensors: 28 to 37 degrees worn, 25 to 29 off for minutes, 23 to 25 off for an hour.
COLD_C = 27.0
COOL_C = 29.0
FALL_C = 2.5


def has_temperature(epochs: Epochs) -> bool:
    """Tell whether most epochs have a temperature. A thermometer that is mostly silent is of no use."""
    return 2 * int(np.isfinite(epochs.temperature_c).sum()) > len(epochs)


def find_non_wear(epochs: Epochs) -> NDArray[np.bool_]:
    """Tell for each epoch whether the sensor is off the body."""
    still = epochs.spread_g < STILL_G
    off = still & (np.linalg.norm(epochs.mean_g, axis=0) < NO_SIGNAL_G)
    still[1:] &= np.abs(np.diff(epochs.mean_g)).max(axis=0, initial=0) < TURN_G
    if not has_temperature(epochs):
        for first, stop in _runs(still, LONG):
            off[first:stop] = True
        return off
    known = np.flatnonzero(np.isfinite(epochs.temperature_c))
    temperature_c = np.interp(np.arange(len(epochs)), known, epochs.temperature_c[known])
    # Some thermometers read low: cold also means well below this sensor's own warm hours.
    cold_c = min(COLD_C, float(np.quantile(temperature_c, 0.9)) - FALL_C)
    for first, stop in _runs(still, SHORTEST):
        start_c = np.median(temperature_c[first : first + EPOCHS_PER_MINUTE])
        end_c = np.median(temperature_c[stop - EPOCHS_PER_MINUTE : stop])
        # A sensor that was just put on is cold as well, but it warms up.
        cold = end_c < cold_c and (end_c < start_c + 1 or stop - first >= 4 * SHORTEST)
        cooling = end_c < COOL_C and start_c - end_c > FALL_C
        if cold or cooling or stop - first >= (LONG if end_c < COLD_C else LONGER_THAN_SLEEP):
            off[first:stop] = True
    # Knocked or carried between two still periods, and never warm: still off the body.
    for first, stop in _runs(~off, 1):
        if first > 0 and stop < len(off) and temperature_c[first:stop].max() < cold_c:
            off[first:stop] = True
    return off


def flag_non_wear(stream: Stream, off: list[NDArray[np.bool_]]) -> Stream:
    """Set `not_worn` from each sensor's epochs, in addition to what the reader set."""
    length = epoch_samples(stream)
    bits = np.bitwise_or.reduce([flags.astype(np.uint8) << bit for bit, flags in enumerate(off)])
    bits = np.append(bits, bits[-1]).astype(np.uint8)  # for the samples after the last whole epoch

    def chunks() -> Iterator[Chunk]:
        done = 0
        for chunk in stream.chunks():
            first, skip = divmod(done, length)
            done += len(chunk)
            not_worn = bits[first : done // length + 1].repeat(length)[skip : skip + len(chunk)]
            if chunk.not_worn is not None:
                not_worn |= chunk.not_worn
            yield replace(chunk, not_worn=not_worn)

    return replace(stream, chunks=chunks)


def _runs(flags: NDArray[np.bool_], shortest: int) -> list[list[int]]:
    """Return the first index and the stop of each run of true values."""
    runs = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    return runs[runs[:, 1] - runs[:, 0] >= shortest].tolist()
