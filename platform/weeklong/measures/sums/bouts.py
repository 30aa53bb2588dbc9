"""Bouts and unbroken runs of each activity, posture and intensity."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from weeklong.measures.activities import ACTIVITIES
from weeklong.measures.runs import Runs, bridged, mask_of, runs_of
from weeklong.measures.settled import Settled
from weeklong.measures.tally import Column, Measure, Spans

LENGTHS_MIN = (1, 5, 10, 30, 60)
BREAK_S = 20
NEEDS = {name: name for name in (*ACTIVITIES[:-1], "sedentary", "upright")}
NEEDS |= dict.fromkeys(("light", "moderate", "vigorous", "mvpa"), "intensity")
"""What has bouts, each with what its columns need."""


def _columns() -> Iterator[tuple[str, Column]]:
    for name, needs in NEEDS.items():
        for minutes in LENGTHS_MIN:
            which = f"of {name} of {minutes} min or more, with breaks of up to {BREAK_S} s"
            yield f"{name}_bouts_{minutes}", Column(f"Bouts {which}, where they start.", "count", needs)
            yield (
                f"{name}_bouts_{minutes}_min",
                Column(f"Time in bouts {which}, which are not counted.", "min", needs),
            )
        for which in ("median", "longest"):
            yield (
                f"{name}_{which}_run_min",
                Column(f"The {which} unbroken run of {name} that starts.", "min", needs),
            )


def compute(settled: Settled, spans: Spans) -> dict[str, NDArray]:
    return {
        f"{name}_{column}": values
        for name in NEEDS
        for column, values in _bouts(settled.while_awake[name], spans, settled.rules.bout_share)
    }


def bouts_among(runs: Runs, least_share: float) -> Runs:
    """Join runs over short breaks. Where too little of the whole would be the activity, each run stays alone."""
    starts, stops = runs
    firsts, lasts = bridged(runs, BREAK_S)
    bout = np.searchsorted(firsts, starts, "right") - 1
    holds = np.bincount(bout, stops - starts, len(firsts)) >= least_share * (lasts - firsts)
    is_first, is_last = np.diff(bout, prepend=-1) > 0, np.diff(bout, append=len(firsts)) > 0
    return starts[is_first | ~holds[bout]], stops[is_last | ~holds[bout]]


def _bouts(doing: NDArray[np.bool_], spans: Spans, least_share: float) -> Iterator[tuple[str, NDArray]]:
    """A bout's time goes to the span of each second. The bout itself, and each run, counts where it starts."""
    starts, stops = runs_of(doing)
    firsts, lasts = bouts_among((starts, stops), least_share)
    for minutes in LENGTHS_MIN:
        is_long = lasts - firsts >= 60 * minutes
        yield f"bouts_{minutes}", np.bincount(spans.of_second[firsts[is_long]], None, spans.count)
        yield (
            f"bouts_{minutes}_min",
            spans.minutes(doing & mask_of((firsts[is_long], lasts[is_long]), len(doing))),
        )
    median, longest, span_of_run = (
        np.full(spans.count, np.nan),
        np.zeros(spans.count),
        spans.of_second[starts],
    )
    for span in np.unique(span_of_run):
        lengths_min = (stops - starts)[span_of_run == span] / 60
        median[span], longest[span] = np.median(lengths_min), lengths_min.max()
    yield from (("median_run_min", median), ("longest_run_min", longest))


MEASURE = Measure(30, dict(_columns()), compute, is_main=False)
