"""Finding each sensor's turn through time, and judging how far that can be trusted."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from weeklong.prepare.mounting.moment import Change, find_moments
from weeklong.prepare.mounting.network import MountingNetwork
from weeklong.prepare.mounting.periods import SURE, SURE_LEAD, Run, Witness, evidence, find_runs
from weeklong.prepare.mounting.result import Mounting, between, listed
from weeklong.prepare.mounting.swaps import find_swaps
from weeklong.prepare.mounting.turns import BACK, PLACES, THIGH, TURNS, UNTURNED, in_words
from weeklong.prepare.survey import EPOCHS_PER_MINUTE, epoch_samples
from weeklong.recordings.recording import Stream
from weeklong.recordings.summary import iso_minute

FEWEST_GAIT_VOTES = 6
LEAST_FITTING_SHARE = 0.05
"""Of a sensor's gait, the share that must be surely of its own place. A cyclist's back seldom is."""
LONG_PERIOD = 30 * EPOCHS_PER_MINUTE
UPSIDE_DOWN_G, LONGEST_UPSIDE_DOWN = 0.85, 5 * EPOCHS_PER_MINUTE


def find_mounting(
    witnesses: Mapping[str, Witness], streams: Mapping[str, Stream], network: MountingNetwork
) -> Mounting:
    """A stream is read again only if its sensor was put back another way."""
    found = Mounting()
    if len(witnesses) == len(PLACES):
        find_swaps(witnesses[BACK], witnesses[THIGH], found)
    for name in sorted(witnesses, key=found.place):
        _find_turns(name, witnesses[name], streams[name], network, found)
    return found


def _find_turns(
    name: str, witness: Witness, stream: Stream, network: MountingNetwork, found: Mounting
) -> None:
    sure, starts_ns, period, place = witness.sure, witness.epochs.start_ns, witness.period, found.place(name)
    runs, excursions = find_runs(
        evidence(sure.probabilities.sum(1)), starts_ns[sure.epoch], period[sure.epoch]
    )
    places = found.places(name, sure.epoch)
    changes = [
        Change(
            int(places[run.first]),
            (before.state, run.state),
            int(sure.epoch[before.last]),
            int(sure.epoch[run.first]),
        )
        for before, run in pairwise(runs)
    ]
    samples = [0, *find_moments(changes, witness, network, stream, name)]
    found.turns[name] = turns = list(zip(samples, [run.state for run in runs] or [UNTURNED], strict=True))
    firsts = np.minimum(np.array(samples) // epoch_samples(stream), len(starts_ns) - 1)
    if changes:
        said = [
            f"{in_words(run.state)} from {iso_minute(starts_ns[at])}"
            for run, at in zip(runs, firsts, strict=True)
        ]
        found.faults.append(f"{place} {listed(said)}")
    elif turns[0][1] != UNTURNED:
        found.faults.append(f"{place} {in_words(turns[0][1])}")

    found.doubts += _thin_evidence(name, witness, runs, firsts, found)
    if inside := [change for change in changes if period[change.first] == period[change.last]]:
        when = between(witness, inside[0].first, inside[0].last) + _more(inside)
        found.doubts.append(f"the {place} sensor was put back another way at some time {when}")
    if excursions:
        when = between(witness, *sure.epoch[[excursions[0].first, excursions[0].last]]) + _more(excursions)
        found.doubts.append(
            f"the {place}'s signal fits another mounting {when}; taken for an unusual activity"
        )
    # A change with no walking after it goes unseen, unless it leaves a posture that nobody holds.
    down = TURNS[[turn for _, turn in turns], 0][
        np.searchsorted(firsts, np.arange(len(starts_ns)), "right") - 1
    ]
    upside_down = np.flatnonzero((np.vecdot(down, witness.epochs.mean_g.T) > UPSIDE_DOWN_G) & ~witness.off)
    if len(upside_down) > LONGEST_UPSIDE_DOWN:
        when = between(witness, *upside_down[[0, -1]])
        found.doubts.append(
            f"the {place} is upside down for {len(upside_down) // EPOCHS_PER_MINUTE} min {when}"
        )


def _thin_evidence(
    name: str, witness: Witness, runs: Sequence[Run], firsts: NDArray, found: Mounting
) -> Iterator[str]:
    place, period, gait = found.place(name), witness.period, witness.votes.take(witness.votes.gait)
    own = gait.probabilities[np.arange(len(gait.epoch)), found.places(name, gait.epoch)]
    shares = own.sum(1, dtype=np.float32)
    parts = np.split(np.arange(len(shares)), np.searchsorted(gait.epoch, firsts[1:]))
    if unlike := [gait.epoch[part] for part in parts if _is_unlike(shares[part])]:
        when = f" {between(witness, *unlike[0][[0, -1]])}" if len(parts) > 1 else ""
        yield f"the signal of the {place} sensor does not look like a {place}'s{when}"
    elif not runs or min(run.lead for run in runs) < SURE_LEAD:
        yield f"too little walking to tell how the {place} sensor was put on"
    else:
        long = np.flatnonzero(np.bincount(period, ~witness.off) >= LONG_PERIOD)
        if silent := np.setdiff1d(long, period[witness.sure.epoch]).tolist():
            when = between(witness, *np.flatnonzero((period == silent[0]) & ~witness.off)[[0, -1]]) + _more(
                silent
            )
            yield f"no walking to tell how the {place} sensor was put on {when}"


def _is_unlike(shares: NDArray[np.float32]) -> bool:
    """From the probability that each of its gait votes gives to the sensor's own place."""
    fitting, unfitting = int(np.sum(shares >= SURE)), int(np.sum(shares <= 1 - SURE))
    return len(shares) >= FEWEST_GAIT_VOTES and fitting <= max(unfitting, LEAST_FITTING_SHARE * len(shares))


def _more(cases: Sequence[object]) -> str:
    return f" (and {len(cases) - 1} more like it)" if len(cases) > 1 else ""
