"""Steps, from each second's cadence, and rises from sitting or lying."""

import numpy as np
from numpy.typing import NDArray

from weeklong.measures.activities import SEDENTARY
from weeklong.measures.settled import Settled
from weeklong.measures.tally import Column, Measure, Spans

COLUMNS = {
    "steps": Column("While awake, and walking, running or on stairs.", "steps", "steps"),
    "walking_cadence_spm": Column("The mean cadence of walking.", "steps/min", "steps"),
    "cadence_assumed_min": Column(
        "Stepping with no clear cadence, for which the person's median stands, or else a usual one.",
        "min",
        "steps",
    ),
    "rises": Column("From sitting or lying to being upright or cycling, while awake.", "count", "rises"),
}


def compute(settled: Settled, spans: Spans) -> dict[str, NDArray]:
    cadence_spm, doing = settled.cadence_spm, settled.while_awake
    stepping, walking_s = settled.awake & (cadence_spm > 0), spans.total(doing["walking"])
    was_sedentary = np.append(False, settled.seconds.doing(SEDENTARY)[:-1])
    return {
        "steps": np.rint(spans.total(stepping, cadence_spm) / 60),
        "walking_cadence_spm": spans.total(doing["walking"], cadence_spm)
        / np.where(walking_s, walking_s, np.nan),
        "cadence_assumed_min": spans.minutes(stepping & np.isnan(settled.seconds.signals["cadence_spm"])),
        "rises": spans.total(was_sedentary & (doing["upright"] | doing["cycling"])),
    }


MEASURE = Measure(20, COLUMNS, compute)
