"""How a person's composition moves under other rules for valid days and people."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from weeklong.measures import validity
from weeklong.measures.analysis import PARTS, composition_min, mean_day
from weeklong.measures.settled import Settled
from weeklong.measures.tally import Days

AS_RUN = "As run"
FIGURES = (*PARTS, "steps")
OTHER_HOURS = (16, 23)
OTHER_DAYS = {"One valid day is enough": (1, 0), "Six valid days, two at the weekend": (6, 2)}


def under_other_rules(settled: Settled, days: pd.DataFrame) -> dict[str, NDArray[np.float64] | None]:
    """Return `FIGURES` under each rule, or None where it leaves the person out."""
    rules, cases = settled.rules, {AS_RUN: (days, settled.rules)}
    for hours in OTHER_HOURS if rules.days == "midnight" else ():
        other = replace(settled, rules=rules.model_copy(update={"valid_hours": hours}))
        verdicts = validity.judge_days(other, Days.of(settled, rules.days), days)
        cases[f"{hours} hours of wear a day"] = days.assign(valid=verdicts["valid"]), rules
    for name, (least, at_weekend) in OTHER_DAYS.items():
        cases[name] = days, rules.model_copy(update={"valid_days": least, "valid_weekend_days": at_weekend})
    cases["Without flagged days"] = days.assign(valid=days["valid"] & (days["flags"] == "")), rules
    is_doubted = any(remark.kind == "doubt" for remark in settled.remarks)
    cases["Without people who have a doubt"] = days.assign(valid=days["valid"] & (not is_doubted)), rules
    found: dict[str, NDArray[np.float64] | None] = dict.fromkeys(cases)
    for name, (own, own_rules) in cases.items():
        if validity.judge_person(own, own_rules)["valid_person"]:
            valid = own[own["valid"]]
            steps = mean_day(valid, ["steps"], rules.weighted)["steps"]
            found[name] = np.append(composition_min(valid, rules.weighted), steps)
    return found
