"""The minutes of each state, activity and intensity."""

import numpy as np
from numpy.typing import NDArray

from weeklong.measures.activities import ACTIVITIES, EXCLUDED, MISSING, NOT_WORN
from weeklong.measures.settled import Settled
from weeklong.measures.tally import Column, Measure, Spans


def _awake(words: str, needs: str, actipass: str = "") -> Column:
    return Column(f"Awake, and {words}.", "min", needs, actipass)


COLUMNS = {
    "length_min": Column("The sum of the next five.", "min"),
    "excluded_min": Column("Left out by the diary.", "min"),
    "not_worn_min": Column("A sensor was off the body, by its signal or by the diary.", "min"),
    "missing_min": Column("No samples, or too few to classify.", "min"),
    "sleep_interval_min": Column(
        "Between a night's first sleep and its last.", "min", "sleep", "SleepInterval"
    ),
    "awake_min": Column(
        "Worn and outside the sleep interval: the sum of the activities, up to other.", "min"
    ),
    "lying_min": _awake("lying", "lying", "Lie"),
    "sitting_min": _awake("sitting", "sitting", "Sit"),
    "standing_min": _awake("standing", "standing", "Stand"),
    "shuffling_min": _awake("shuffling", "shuffling", "Move"),
    "walking_min": _awake("walking", "walking", "Walk"),
    "running_min": _awake("running", "running", "Run"),
    "stairs_min": _awake("stairs", "stairs", "Stair"),
    "cycling_min": _awake("cycling", "cycling", "Cycle"),
    "other_min": _awake("any other class of the model's, which has no intensity", ""),
    "sedentary_min": _awake("sitting or lying", "sedentary", "SitLie"),
    "upright_min": _awake("standing, shuffling, walking, running or stairs", "upright", "Upright"),
    "light_min": _awake("standing, shuffling, or walking below the moderate cadence", "intensity"),
    "moderate_min": _awake("walking from the moderate up to the vigorous cadence", "intensity"),
    "vigorous_min": _awake("walking above the vigorous cadence, running, stairs or cycling", "intensity"),
    "mvpa_min": _awake("moderate or vigorous activity", "intensity", "INT34"),
    "in_bed_min": Column("Within a period in bed, and worn.", "min", "bed"),
    "asleep_min": Column("Asleep within a period in bed.", "min", "sleep"),
    "nap_min": Column("Lying as still as in sleep at other times. It also counts as awake.", "min", "sleep"),
}


def compute(settled: Settled, spans: Spans) -> dict[str, NDArray]:
    state, nights = settled.seconds.state, settled.nights
    parts = {"excluded": state == EXCLUDED, "not_worn": state == NOT_WORN, "missing": state == MISSING}
    parts |= {"sleep_interval": nights.in_interval} | {name: settled.while_awake[name] for name in ACTIVITIES}
    others = settled.while_awake | {"in_bed": nights.in_bed, "asleep": nights.asleep, "nap": nights.napping}
    found = spans.parts_min(parts)
    found["length"] = np.sum(list(found.values()), axis=0)
    found["awake"] = np.sum([found[name] for name in ACTIVITIES], axis=0)
    found |= {name: spans.minutes(seconds) for name, seconds in others.items() if name not in found}
    return {f"{name}_min": minutes for name, minutes in found.items()}


MEASURE = Measure(10, COLUMNS, compute)
