"""When the sensors named back and thigh had each other's place."""

from itertools import pairwise

import numpy as np

from weeklong.prepare.mounting.periods import Witness, evidence, find_runs
from weeklong.prepare.mounting.result import Mounting, between, listed
from weeklong.recordings.summary import iso_minute

VOTE_WEIGHT = 0.5
"""Both sensors vote on the same ten seconds."""
BREAK_G = 10
"""A break counts as a jump larger than any."""


def find_swaps(back: Witness, thigh: Witness, found: Mounting) -> None:
    """Each must look like the other, so that two thighs or two backs are not taken for a swap."""
    votes, starts_ns = (back.sure, thigh.sure), back.epochs.start_ns
    if not all(len(own.epoch) for own in votes):
        return
    theirs = np.searchsorted(np.maximum.accumulate(starts_ns), thigh.epochs.start_ns[votes[1].epoch])
    epoch = np.append(votes[0].epoch, theirs.clip(max=len(starts_ns) - 1))
    order = np.argsort(epoch, kind="stable")
    as_named = np.vstack([votes[0].probabilities.sum(2), votes[1].probabilities.sum(2)[:, ::-1]])
    epoch, logs, from_back = epoch[order], evidence(as_named[order]), order < len(votes[0].epoch)
    runs, _ = find_runs(VOTE_WEIGHT * logs, starts_ns[epoch], back.period[epoch])

    states = []
    for run in runs:
        own = slice(run.first, run.last + 1)
        for_swap = np.bincount(from_back[own], logs[own, 1] - logs[own, 0], minlength=2)
        states.append(bool(run.state and (for_swap > 0).all()))
    found.swaps = [(0, states[0])]
    for (before, run), swapped in zip(pairwise(runs), states[1:], strict=True):
        if swapped == found.swaps[-1][1]:
            continue
        span = np.arange(int(epoch[before.last]), int(epoch[run.first]) + 1)
        means_g, breaks = back.epochs.mean_g[:, span], back.breaks[span]
        jumps_g = np.linalg.norm(np.diff(means_g, axis=1, prepend=means_g[:, :1]), axis=0)
        found.swaps.append((int(span[np.argmax(jumps_g + BREAK_G * breaks)]), swapped))
        if not breaks.any():
            found.doubts.append(f"back and thigh changed places at some time {between(back, *span[[0, -1]])}")
    if len(found.swaps) > 1:
        said = [
            f"{'swapped' if own else 'in place'} from {iso_minute(starts_ns[at])}" for at, own in found.swaps
        ]
        found.faults.append(f"back and thigh {listed(said)}")
    elif found.swapped:
        found.faults.append("back and thigh swapped")
