"""Finding which sensor was where and how it was turned, through time, and judging how far that can be trusted."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from weeklong.prepare.mounting.change_times import Change, find_change_samples
from weeklong.prepare.mounting.network import MountingNetwork
from weeklong.prepare.mounting.periods import (
    SURE,
    SURE_LEAD,
    Run,
    SensorEvidence,
    find_runs,
    log_probabilities,
)
from weeklong.prepare.mounting.poses import LONG_PERIOD, UPRIGHT_G, doubt_poses
from weeklong.prepare.mounting.result import Mounting, between, in_sequence
from weeklong.prepare.mounting.turns import BACK, PLACES, THIGH, TURNS, UNTURNED, in_words
from weeklong.prepare.survey import epoch_samples
from weeklong.recordings.recording import Stream
from weeklong.recordings.zones import iso_minute

FEWEST_GAIT_VOTES = 6
LEAST_FITTING_SHARE = 0.05
"""Of a sensor's gait, the share that must be surely of its own place. A cyclist's back seldom is."""
FEWEST_LEG_VOTES, LEAST_LEG_SHARE, LEAST_UPRIGHT_LEG_SHARE = 18, 0.2, 0.75
"""Of 37 real wrists, none had over 14% of its gait fit a thigh. Of 65 real thighs, none had under 24%."""


def find_mounting(
    evidence_by_sensor: Mapping[str, SensorEvidence], streams: Mapping[str, Stream], network: MountingNetwork
) -> Mounting:
    """Find swaps and turns. A stream is read again only if its sensor was put back another way."""
    found = Mounting()
    if len(evidence_by_sensor) == len(PLACES):
        find_swaps(evidence_by_sensor[BACK], evidence_by_sensor[THIGH], found)
    for name in sorted(evidence_by_sensor, key=found.place):
        _find_turns(name, evidence_by_sensor[name], streams[name], network, found)
    doubt_poses({name: evidence_by_sensor[name] for name in found.turns}, found)
    return found


def _find_turns(
    name: str, sensor: SensorEvidence, stream: Stream, network: MountingNetwork, found: Mounting
) -> None:
    sure, starts_ns, period, place = sensor.sure, sensor.epochs.start_ns, sensor.period, found.place(name)
    runs, excursions = find_runs(
        log_probabilities(sure.probabilities.sum(1)), starts_ns[sure.epoch], period[sure.epoch]
    )
    if place == THIGH and len(found.swaps) == 1 and _is_no_leg(sensor, runs):
        found.doubt("the signal of the thigh sensor does not look like a thigh's", unusable=True)
        return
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
    samples = [0, *find_change_samples(changes, sensor, network, stream, name)]
    found.turns[name] = turns = list(zip(samples, [run.state for run in runs] or [UNTURNED], strict=True))
    firsts = np.minimum(np.array(samples) // epoch_samples(stream), len(starts_ns) - 1)
    if changes:
        said = [
            f"{in_words(run.state)} from {iso_minute(starts_ns[at])}"
            for run, at in zip(runs, firsts, strict=True)
        ]
        found.faults.append(f"{place} {in_sequence(said)}")
    elif turns[0][1] != UNTURNED:
        found.faults.append(f"{place} {in_words(turns[0][1])}")

    _doubt_thin_evidence(name, sensor, runs, firsts, found)
    if inside := [change for change in changes if period[change.first] == period[change.last]]:
        when = between(sensor, inside[0].first, inside[0].last) + _more(inside)
        found.doubt(
            f"the {place} sensor was put back another way at some time {when}",
            sensor,
            [inside[0].first, inside[-1].last],
        )
    if excursions:
        when = between(sensor, *sure.epoch[[excursions[0].first, excursions[0].last]]) + _more(excursions)
        found.doubt(
            f"the {place}'s signal fits another mounting {when}; taken for an unusual activity",
            sensor,
            sure.epoch[[excursions[0].first, excursions[-1].last]].tolist(),
        )


def _is_no_leg(sensor: SensorEvidence, runs: Sequence[Run]) -> bool:
    """Tell whether hardly any of a sensor's gait is surely a thigh's, in the turn that it was found to have.

    A swinging arm passes for a thigh now and then. A driver's thigh has much vibration that passes for gait, but
    what it does while upright is then a thigh's.
    """
    gait = sensor.votes.take(sensor.votes.gait)
    if len(gait.epoch) < FEWEST_LEG_VOTES:
        return False
    firsts = sensor.sure.epoch[[run.first for run in runs[1:]]]
    turns = np.array([run.state for run in runs] or [UNTURNED])[np.searchsorted(firsts, gait.epoch, "right")]
    fits = gait.probabilities[np.arange(len(turns)), PLACES.index(THIGH), turns] >= SURE
    upright = np.vecdot(TURNS[turns, 0], sensor.epochs.mean_g[:, gait.epoch].T) < -UPRIGHT_G
    return bool(
        fits.mean() < LEAST_LEG_SHARE and fits[upright].sum() <= LEAST_UPRIGHT_LEG_SHARE * upright.sum()
    )


def _doubt_thin_evidence(
    name: str, sensor: SensorEvidence, runs: Sequence[Run], firsts: NDArray, found: Mounting
) -> None:
    place, period, gait = found.place(name), sensor.period, sensor.votes.take(sensor.votes.gait)
    own = gait.probabilities[np.arange(len(gait.epoch)), found.places(name, gait.epoch)]
    shares = own.sum(1, dtype=np.float32)
    parts = np.split(np.arange(len(shares)), np.searchsorted(gait.epoch, firsts[1:]))
    spans = pairwise([*firsts.tolist(), len(period) - 1])
    if unlike := [span for span, part in zip(spans, parts, strict=True) if _is_unlike(shares[part])]:
        for span in unlike:
            when = f" {between(sensor, *span)}" if len(parts) > 1 else ""
            text = f"the signal of the {place} sensor does not look like a {place}'s{when}"
            found.doubt(text, sensor, span if when else (), unusable=True)
    elif not runs or min(run.lead for run in runs) < SURE_LEAD:
        found.doubt(f"too little walking to tell how the {place} sensor was put on")
    else:
        long = np.flatnonzero(np.bincount(period, ~sensor.off) >= LONG_PERIOD)
        if silent := np.setdiff1d(long, period[sensor.sure.epoch]).tolist():
            when = between(sensor, *np.flatnonzero((period == silent[0]) & ~sensor.off)[[0, -1]]) + _more(
                silent
            )
            epochs = np.flatnonzero(np.isin(period, silent) & ~sensor.off).tolist()
            found.doubt(f"no walking to tell how the {place} sensor was put on {when}", sensor, epochs)


def _is_unlike(shares: NDArray[np.float32]) -> bool:
    """Tell whether a sensor was elsewhere, from the probability that each gait vote gives to its named place."""
    fitting, unfitting = int(np.sum(shares >= SURE)), int(np.sum(shares <= 1 - SURE))
    return len(shares) >= FEWEST_GAIT_VOTES and fitting <= max(unfitting, LEAST_FITTING_SHARE * len(shares))


def _more(cases: Sequence[object]) -> str:
    return f" (and {len(cases) - 1} more like it)" if len(cases) > 1 else ""


VOTE_WEIGHT = 0.5
"""Both sensors vote on the same ten seconds."""
BREAK_G = 10
"""A break counts as a jump larger than any."""


def find_swaps(back: SensorEvidence, thigh: SensorEvidence, found: Mounting) -> None:
    """Find when the two had each other's place. Each must look like the other, so two thighs are no swap."""
    votes, starts_ns = (back.sure, thigh.sure), back.epochs.start_ns
    if not all(len(own.epoch) for own in votes):
        return
    theirs = np.searchsorted(np.maximum.accumulate(starts_ns), thigh.epochs.start_ns[votes[1].epoch])
    epoch = np.append(votes[0].epoch, theirs.clip(max=len(starts_ns) - 1))
    order = np.argsort(epoch, kind="stable")
    as_named = np.vstack([votes[0].probabilities.sum(2), votes[1].probabilities.sum(2)[:, ::-1]])
    epoch, logs, from_back = epoch[order], log_probabilities(as_named[order]), order < len(votes[0].epoch)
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
            found.doubt(
                f"back and thigh changed places at some time {between(back, *span[[0, -1]])}",
                back,
                span.tolist(),
            )
    if len(found.swaps) > 1:
        said = [
            f"{'swapped' if own else 'in place'} from {iso_minute(starts_ns[at])}" for at, own in found.swaps
        ]
        found.faults.append(f"back and thigh {in_sequence(said)}")
    elif found.swapped:
        found.faults.append("back and thigh swapped")
