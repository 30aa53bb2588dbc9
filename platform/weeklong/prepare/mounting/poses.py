"""A sensor that is turned with no walking after it gets no votes. It shows only by poses that nobody holds."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from weeklong.prepare.mounting.periods import SensorEvidence
from weeklong.prepare.mounting.result import Mounting, between
from weeklong.prepare.mounting.turns import BACK, THIGH, TURNS
from weeklong.prepare.survey import EPOCHS_PER_MINUTE

UPRIGHT_G, ALONG_G = 0.7, 0.85
LONGEST_ODD_POSE, LONG_PERIOD = 5 * EPOCHS_PER_MINUTE, 30 * EPOCHS_PER_MINUTE
APART = 60 * EPOCHS_PER_MINUTE
"""Odd poses that lie further apart are separate episodes."""
MOST_EPISODES = 20


def doubt_poses(sensors: Mapping[str, SensorEvidence], found: Mounting) -> None:
    means_g = {name: _turned_means_g(sensor, found.turns[name]) for name, sensor in sensors.items()}
    for name, sensor in sensors.items():
        _doubt(found, sensor, means_g[name][0] > ALONG_G, f"the {found.place(name)} is upside down")
    if len(sensors) < 2 or len(found.swaps) > 1:
        return
    back, thigh = found.place(BACK), found.place(THIGH)
    sensor, upright = sensors[thigh], (means_g[back][0] < -UPRIGHT_G) & ~sensors[back].off
    # People do sit with their legs to one side. If the same turn walks afterwards, that is what it was.
    last_vote = np.full(len(sensor.off) + 1, -1)
    last_vote[sensor.period[sensor.sure.epoch]] = sensor.sure.epoch
    unconfirmed = np.arange(len(sensor.off)) > last_vote[sensor.period]
    odd = (np.abs(means_g[thigh][1]) > ALONG_G) | (means_g[thigh][2] > UPRIGHT_G)
    odd &= unconfirmed & sensors[back].epochs.values_at(sensor.epochs, upright)
    _doubt(found, sensor, odd, "the thigh lies on its side or its front under an upright back")


def _turned_means_g(sensor: SensorEvidence, turns: list[tuple[int, int]]) -> NDArray[np.float32]:
    samples, own = np.array(turns).T
    each = own[np.searchsorted(samples // sensor.epochs.length, np.arange(len(sensor.off)), "right") - 1]
    return np.asarray(np.einsum("eij,je->ie", TURNS[each], sensor.epochs.mean_g))


def _doubt(found: Mounting, sensor: SensorEvidence, odd: NDArray[np.bool_], text: str) -> None:
    epochs = np.flatnonzero(odd & ~sensor.off)
    episodes = np.split(epochs, np.flatnonzero(np.diff(epochs) > APART) + 1)
    episodes = [own for own in episodes if len(own) > LONGEST_ODD_POSE]
    for own in [epochs] if len(episodes) > MOST_EPISODES else episodes:
        when = f"for {len(own) // EPOCHS_PER_MINUTE} min {between(sensor, *own[[0, -1]])}"
        found.doubt(f"{text} {when}", sensor, own.tolist(), unusable=len(own) > LONG_PERIOD)
