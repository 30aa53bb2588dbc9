"""Whether each sensor is on the body. It can move without being worn, and be still while worn.

`stillness.py` judges one sensor's still periods. This adds what the other sensor and the gait say.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from weeklong.prepare.mounting.periods import SURE
from weeklong.prepare.mounting.turns import BACK, PLACES, THIGH
from weeklong.prepare.mounting.votes import Votes
from weeklong.prepare.stillness import MINUTE, off_while_still, still_periods
from weeklong.prepare.survey import Epochs, epoch_samples, runs_of_epochs
from weeklong.recordings.recording import Chunk, Stream

Flags = NDArray[np.bool_]
WALKING_G = 0.15
ALIKE = 0.08
"""Two sensors in one bag move alike to this share. A walker's thigh moves about twice as much as their back."""
CARRIED = 2 * MINUTE + 1
LEG_SHARE = 0.15
"""If more of such a time is surely a leg's gait, both sensors are on legs."""
UNMOVED = 1.5
"""A sensor that lies somewhere keeps within this multiple of its usual spread, whatever its owner does."""
FEWEST_CARRIED_VOTES, CARRIED_SHARE = 12, 0.75


def find_non_wear(epochs: Mapping[str, Epochs], votes: Mapping[str, Votes]) -> dict[str, Flags]:
    """Tell for each sensor and epoch whether it is off the body. `votes` are those of the back and the thigh."""
    placed = [name for name in votes if epochs[name].mean_g.any()]
    on_leg = {name: _sure_gait(votes[name], THIGH) for name in placed}
    steps = {name: np.isin(np.arange(len(epochs[name])), votes[name].epoch[on_leg[name]]) for name in placed}
    walks = {
        name: np.any([epochs[other].values_at(epochs[name], steps[other]) for other in placed], axis=0)
        for name in placed
    }
    off, likely = {}, {}
    for name, own in epochs.items():
        upright = _upright(own, votes[name].epoch[on_leg[name]]) if name in placed else None
        off[name], likely[name] = off_while_still(own, upright)
    if len(placed) == len(PLACES):
        for name, other in (placed, placed[::-1]):
            own, theirs = epochs[name], epochs[other]
            likely[name] &= theirs.values_at(own, likely[other] | off[other])
            off[name] |= _left_behind(own, theirs) | _carried_together(own, theirs, walks[name])
    elif placed == [THIGH] and on_leg[THIGH].any():
        off[THIGH] |= _carried_alone(len(epochs[THIGH]), votes[THIGH])
    off = {name: off[name] | likely[name] for name in epochs}
    if THIGH in placed:
        off |= {name: _across_time_without_gait(off[name], walks[name]) for name in placed}
    return off


def _sure_gait(votes: Votes, place: str) -> Flags:
    return np.asarray(votes.gait & (votes.probabilities[:, PLACES.index(place)].max(axis=1) >= SURE))


def _upright(epochs: Epochs, walking: NDArray[np.intp]) -> NDArray | None:
    """Return the direction of gravity while the thigh walks, unless the sensor was turned on the way."""
    if not len(walking):
        return None
    mean_g = epochs.mean_g[:, walking].mean(axis=1)
    length_g = np.linalg.norm(mean_g)
    return mean_g / length_g if length_g > 0.9 else None


def _left_behind(own: Epochs, other: Epochs) -> Flags:
    """Find the still periods during which the other sensor walks, and this one feels nothing of it."""
    off, walking = np.zeros(len(own), bool), other.values_at(own, other.spread_g > WALKING_G)
    for first, stop in still_periods(own):
        # The two clocks may be a minute apart.
        inner = slice(first + MINUTE, stop - MINUTE)
        spread_g = own.spread_g[inner]
        unmoved = spread_g <= UNMOVED * np.median(spread_g) + 1e-4
        off[first:stop] = (walking[inner] & unmoved).sum() >= max(MINUTE, 0.8 * walking[inner].sum())
    return off


def _carried_together(own: Epochs, other: Epochs, walks: Flags) -> Flags:
    """Find when both move briskly and equally much. The size of a movement does not depend on how a sensor lies."""
    size_g = np.linalg.norm(own.axis_spread_g, axis=0)
    other_g = other.values_at(own, np.linalg.norm(other.axis_spread_g, axis=0))
    brisk, off = np.flatnonzero(np.minimum(size_g, other_g) > WALKING_G), np.zeros(len(own), bool)
    if len(brisk) >= CARRIED:
        alike = ndimage.median_filter(np.abs(np.log(size_g[brisk] / other_g[brisk])), CARRIED) < ALIKE
        for first, stop in runs_of_epochs(alike, CARRIED):
            for trip in np.split(
                brisk[first:stop], np.flatnonzero(np.diff(brisk[first:stop]) > 10 * MINUTE) + 1
            ):
                off[trip[0] : trip[-1] + 1] = len(trip) >= MINUTE and walks[trip].mean() < LEG_SHARE
    return off


def _carried_alone(count: int, votes: Votes) -> Flags:
    """Find when a lone thigh sensor swings like a walker's trunk, as it does in a bag."""
    gait, off = votes.take(votes.gait), np.zeros(count, bool)
    like_trunk = _sure_gait(gait, BACK)
    for first, stop in runs_of_epochs(~_sure_gait(gait, THIGH), FEWEST_CARRIED_VOTES):
        if like_trunk[first:stop].mean() >= CARRIED_SHARE:
            carried = gait.epoch[first:stop][like_trunk[first:stop]]
            off[carried[0] : carried[-1] + 1] = True
    return off


def _across_time_without_gait(off: Flags, walks: Flags) -> Flags:
    """Time in which no leg walks, and which is shorter than the time off the body around it, is off too.

    That is how a parcel travels: it is shaken, and lies still.
    """
    found, runs = off.copy(), runs_of_epochs(off)
    borders = [[0, 0], *runs, [len(off), len(off)]] if runs else []
    for before, after in pairwise(borders):
        between = slice(before[1], after[0])
        if after[0] - before[1] < before[1] - before[0] + after[1] - after[0] and not walks[between].any():
            found[between] = True
    return found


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
