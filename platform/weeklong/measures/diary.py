"""What a person's diary says about their seconds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from weeklong.measures.activities import EXCLUDED, MISSING, NOT_WORN
from weeklong.measures.bed import Period
from weeklong.measures.seconds import Seconds
from weeklong.remarks import Remark

BED, OFF, LEFT_OUT, UNLISTED = "bed", "not_worn", "excluded", "unlisted"


class Entry(NamedTuple):
    """On the local wall clock. None is open: from the recording's start, or to its end."""

    start: datetime | None
    end: datetime | None
    event: str


@dataclass(frozen=True)
class Marked:
    seconds: Seconds
    beds: list[Period]
    domains: list[str]
    domain: NDArray[np.intp]
    """For each second, its place in `domains`."""
    remarks: list[Remark]


def marked(seconds: Seconds, entries: Sequence[Entry]) -> Marked:
    """Time that is marked as not worn or left out keeps the domain that it has, if any."""
    state, domain = seconds.state.copy(), np.zeros(len(seconds), np.intp)
    names, beds, doubts, used = [UNLISTED] if entries else [], [], [], False
    recorded = seconds.state != MISSING
    for start, end, event in sorted(entries, key=lambda entry: (entry.event == LEFT_OUT, entry.event == BED)):
        own = slice(seconds.second_of(start) if start else 0, seconds.second_of(end) if end else len(seconds))
        if not recorded[own].any():
            continue
        used = used or bool(start)
        if event in (OFF, LEFT_OUT):
            state[own][recorded[own]] = NOT_WORN if event == OFF else EXCLUDED
            continue
        if end is None and recorded[own].sum() > 16 * 3600:
            doubts.append(
                f"The diary's last event, {event}, has no end, and lasts to the end of the recording."
            )
        names += [event] * (event not in names)
        domain[own] = names.index(event)
        if event == BED:
            beds.append(Period(own.start, own.stop, "diary"))
    if entries and not used:
        doubts.append("No line of the diary falls within the recording. Check its dates.")
    remarks = [Remark(kind="doubt", topic="diary", text=text) for text in doubts]
    return Marked(replace(seconds, state=state), beds, names, domain, remarks)
