"""Release 0.1.0's way to find half turns and swaps, from postures. Its models were trained with it, and keep it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from weeklong.prepare.mounting.result import Mounting
from weeklong.prepare.mounting.turns import BACK, THIGH, TURNS, UNTURNED, in_words
from weeklong.prepare.survey import EPOCHS_PER_MINUTE, Epochs
from weeklong.recordings.recording import NS_PER_S

ALONG_G, ACROSS_G = 0.75, 0.45
"""Of gravity on x: a body segment is upright above the first, and level below the second."""
WALKING_G = 0.1
SURE_SHARE = 0.85
SURE_MINUTES = {"walking": 2, "sitting": 10, "lying": 20}
DAY_NS = 86_400 * NS_PER_S


def find_mounting(epochs: Mapping[str, Epochs], off: Mapping[str, NDArray[np.bool_]]) -> Mounting:
    """Each question is put to the vote of the worn epochs whose posture can answer it."""
    found = Mounting()
    if not {BACK, THIGH} <= set(epochs):
        return found
    at_back, at_thigh = epochs[BACK].nearest(epochs[THIGH])
    vote = _Vote(epochs[BACK].start_ns[at_back], ~off[BACK][at_back] & ~off[THIGH][at_thigh])
    means_g = np.stack([epochs[BACK].mean_g[:, at_back], epochs[THIGH].mean_g[:, at_thigh]])
    upright, level = np.abs(means_g[:, 0]) > ALONG_G, np.abs(means_g[:, 0]) < ACROSS_G
    moving = np.minimum(epochs[BACK].spread_g[at_back], epochs[THIGH].spread_g[at_thigh]) > WALKING_G

    # People sit far more than they bend over with straight legs, so the level one is the thigh.
    bent = (upright & level[::-1]).any(axis=0) & ~moving
    placed = vote.ask("sitting", bent, level[1])
    found.swaps, found.faults = [(0, placed < 0)], ["back and thigh swapped"] * (placed < 0)
    (back_g, thigh_g), thigh_level = (means_g[::-1], level[0]) if found.swapped else (means_g, level[1])

    walking = moving & upright.all(axis=0)
    back_x = vote.ask("walking", walking, back_g[0] < 0)
    thigh_x = vote.ask("walking", walking, thigh_g[0] < 0)
    seated = bent & thigh_level & (np.abs(thigh_g[2]) > ALONG_G)
    thigh_z = vote.ask("sitting", seated, thigh_g[2] < 0) if placed else 0
    back_z = 0
    if back_x and thigh_x and thigh_z:
        # Lying on any side, the two sensors' y and z point opposite ways.
        facing = thigh_z * (back_x * thigh_x * back_g[1] * thigh_g[1] + back_g[2] * thigh_g[2])
        lying = level.all(axis=0) & (np.abs(facing) > 0.5)
        back_z = vote.ask("lying", lying, facing < 0)
    for name, x, z in ((BACK, back_x, back_z), (THIGH, thigh_x, thigh_z)):
        if x and z and (turn := int((TURNS.diagonal(0, 1, 2) @ (x, x * z, z)).argmax())) != UNTURNED:
            found.turns[found.place(name)] = [(0, turn)]
            found.faults.append(f"{name} {in_words(turn)}")
    return found


@dataclass
class _Vote:
    start_ns: NDArray[np.int64]
    worn: NDArray[np.bool_]

    def ask(self, posture: str, voters: NDArray[np.bool_], yes: NDArray[np.bool_]) -> int:
        """1 for yes, -1 for no, and 0 if the answer is not sure."""
        voters = voters & self.worn
        quorum = SURE_MINUTES[posture] * EPOCHS_PER_MINUTE
        if voters.sum() < quorum:
            return 0
        votes = np.where(yes[voters], 1, -1)
        answer, margin = int(np.sign(votes.sum())), 2 * SURE_SHARE - 1
        # A sensor that is put back another way may spoil only one day of the week.
        _, day, counts = np.unique(self.start_ns[voters] // DAY_NS, return_inverse=True, return_counts=True)
        dissent = (counts >= 3 * quorum) & (np.bincount(day, votes) * answer < -margin * counts)
        return 0 if abs(votes.mean()) < margin or dissent.any() else answer
