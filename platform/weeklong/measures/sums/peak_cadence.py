"""Peak cadences, from the steps in whole minutes of the clock (Tudor-Locke and Rowe 2012)."""

import numpy as np
from numpy.typing import NDArray

from weeklong.measures.settled import Settled
from weeklong.measures.tally import Column, Measure, Spans

COLUMNS = {
    "peak_1_spm": Column("The most steps in any minute.", "steps/min", "steps"),
    "peak_30_spm": Column(
        "The mean of the 30 minutes with most steps, which need not be in a row.", "steps/min", "steps"
    ),
}


def compute(settled: Settled, spans: Spans) -> dict[str, NDArray]:
    firsts = np.arange(0, len(settled.seconds), 60)
    minutes = Spans(np.arange(len(firsts), dtype=np.int32).repeat(60)[: len(settled.seconds)], len(firsts))
    steps = minutes.total(settled.awake, settled.cadence_spm) / 60
    steps, span_of_minute, highest = (
        steps[steps > 0],
        spans.of_second[firsts[steps > 0]],
        np.zeros((spans.count, 30)),
    )
    for span in np.unique(span_of_minute):
        own = np.sort(steps[span_of_minute == span])[::-1][:30]
        highest[span, : len(own)] = own
    return {"peak_1_spm": highest[:, 0], "peak_30_spm": highest.mean(axis=1)}


MEASURE = Measure(40, COLUMNS, compute, is_main=False)
