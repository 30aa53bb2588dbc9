"""How much of the time rests on the thigh alone."""

from numpy.typing import NDArray

from weeklong.measures.settled import Settled
from weeklong.measures.tally import Column, Measure, Spans

COLUMNS = {"thigh_alone_min": Column("Worn, and classified without a back sensor.", "min")}


def compute(settled: Settled, spans: Spans) -> dict[str, NDArray]:
    return {"thigh_alone_min": spans.minutes(settled.seconds.thigh_alone & settled.seconds.doing())}


MEASURE = Measure(50, COLUMNS, compute, is_main=False)
