"""From votes to the periods in which a sensor had one turn, and in which the two had each other's place."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from weeklong.prepare.mounting.turns import UNTURNED
from weeklong.prepare.mounting.votes import Votes
from weeklong.prepare.survey import EPOCH_S, Epochs
from weeklong.recordings.recording import NS_PER_S

SURE = 0.75
"""Walking reaches this. Rowing, jumping or a sensor carried in a bag seldom do."""
FLOOR = 0.02
"""Added to each probability, so that one vote weighs at most 3.9."""
CHANGE_COST, CHANGE_COST_AT_BREAK = 12.0, 6.0
"""In the votes' log odds: a change takes four clear votes, or two after a time off the body."""
SURE_LEAD = 6.0
BREAK_NS = 300 * NS_PER_S
"""A gap this long ends a wear period."""
SHORTEST_EXCURSION_NS = 3600 * NS_PER_S


@dataclass(frozen=True)
class SensorEvidence:
    """One sensor's calibrated epochs, whether each is off the body, and the votes of those that are not."""

    epochs: Epochs
    off: NDArray[np.bool_]
    votes: Votes

    @property
    def sure(self) -> Votes:
        return self.votes.take(self.votes.steady & (self.votes.probabilities.max((1, 2)) >= SURE))

    @property
    def breaks(self) -> NDArray[np.bool_]:
        """For each epoch, whether a wear period starts after it."""
        steps_ns = np.diff(self.epochs.start_ns, append=self.epochs.start_ns[-1:])
        put_on = np.diff(self.off.astype(int), append=self.off[-1:]) < 0
        return put_on | (np.abs(steps_ns) > BREAK_NS + EPOCH_S * NS_PER_S)

    @property
    def period(self) -> NDArray[np.int64]:
        """The number of each epoch's wear period."""
        return self.breaks.cumsum() - self.breaks


@dataclass(frozen=True)
class Run:
    """Consecutive votes for one state."""

    state: int
    first: int
    last: int
    """The first and the last that speak clearly for it."""
    lead: float
    """Over the next best state."""


def log_probabilities(probabilities: NDArray) -> NDArray[np.float32]:
    return np.log(probabilities.astype(np.float32) + FLOOR)


def find_runs(logs: NDArray, times_ns: NDArray[np.int64], period: NDArray) -> tuple[list[Run], list[Run]]:
    """Return the likeliest runs of votes (vote, state), and the excursions that were passed over.

    Within a wear period, a short run between two of one state is more likely an unusual activity than two
    changes of mounting. If the votes barely decide at all, the state is 0: as it should be.
    """
    if not len(logs):
        return [], []
    path = _likeliest_path(logs, np.where(np.diff(period, prepend=0), CHANGE_COST_AT_BREAK, CHANGE_COST))
    runs, excursions = _runs(path, logs), []
    for before, run, after in zip(runs, runs[1:], runs[2:], strict=False):
        brief = times_ns[run.last] - times_ns[run.first] < SHORTEST_EXCURSION_NS
        if brief and path[before.last] == after.state and period[before.last] == period[after.first]:
            path[before.last : after.first] = after.state
            excursions.append(run)
    totals = logs.sum(0)
    if totals.max() - totals[UNTURNED] < SURE_LEAD and (path == path[0]).all():
        path[:] = UNTURNED
    return _runs(path, logs), excursions


def _likeliest_path(logs: NDArray[np.float32], change_costs: NDArray) -> NDArray[np.intp]:
    best, stays, leaders = np.zeros(logs.shape[1]), np.empty(logs.shape, bool), np.empty(len(logs), np.intp)
    for step, (own, cost) in enumerate(zip(logs, change_costs, strict=True)):
        leaders[step] = best.argmax()
        changed = best[leaders[step]] - cost
        stays[step] = best >= changed
        best = np.maximum(best, changed) + own
    path, state = np.empty(len(logs), np.intp), best.argmax()
    for step in reversed(range(len(logs))):
        path[step], state = state, state if stays[step, state] else leaders[step]
    return path


def _runs(path: NDArray[np.intp], logs: NDArray[np.float32]) -> list[Run]:
    runs = []
    for first, stop in pairwise([0, *(np.flatnonzero(np.diff(path)) + 1).tolist(), len(path)]):
        state, totals = int(path[first]), logs[first:stop].sum(0)
        own = (first + np.flatnonzero(logs[first:stop].argmax(1) == state)).tolist() or [first, stop - 1]
        runs.append(Run(state, own[0], own[-1], float(totals[state] - np.delete(totals, state).max())))
    return runs
