"""What a person's diary says about their seconds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from weeklong.measures.activities import EXCLUDED, MISSING, NOT_WORN
from weeklong.measures.seconds import Seconds
from weeklong.measures.typed_cells import naive
from weeklong.remarks import Remark

BED, OFF, LEFT_OUT, UNLISTED = "bed", "not_worn", "excluded", "unlisted"
FIRST_EVENING = datetime(1900, 1, 1)
"""In a log that numbers its nights, this stands for the day on which the recording's first night begins."""
LONGEST_BED_H, LONGEST_LAST_EVENT_H, LONGEST_EVENT_H = 20, 16, 26
MAY_LAST = (UNLISTED, "leisure", "sick", "holiday", "vacation")
MOST_DOUBTS = 10


class Entry(NamedTuple):
    """On the local wall clock. None is open: from the recording's start, or to its end."""

    start: datetime | None
    end: datetime | None
    event: str
    fault: str = ""
    """Why a row could not be used. Its start and end then only say which time that bears on."""


@dataclass(frozen=True)
class Marked:
    seconds: Seconds
    bed: NDArray[np.bool_]
    """The seconds that the diary has in bed."""
    domains: list[str]
    domain: NDArray[np.int16]
    """For each second, its place in `domains`."""
    remarks: list[Remark]
    edited_bed: NDArray[np.int8] | None = None
    """1 where a reviewer says in bed, and -1 where they say awake."""


def marked(seconds: Seconds, entries: Sequence[Entry]) -> Marked:
    """Time that is marked as not worn or left out keeps the domain that it has, if any."""
    state, domain, bed = seconds.state.copy(), np.zeros(len(seconds), np.int16), np.zeros(len(seconds), bool)
    names, doubts, used = [UNLISTED] if entries else [], [], False
    recorded = seconds.state != MISSING
    for start, end, event, fault in sorted(
        _dated(entries, seconds), key=lambda entry: (entry.event == LEFT_OUT, entry.event == BED)
    ):
        own = slice(seconds.second_of(start) if start else 0, seconds.second_of(end) if end else len(seconds))
        if fault:
            doubts.append((fault, own))
        if fault or not recorded[own].any():
            continue
        used, hours = used or bool(start), recorded[own].sum() / 3600
        if start and end:
            hours = (naive(end) - naive(start)) / timedelta(hours=1)
        if event in (OFF, LEFT_OUT):
            state[own][recorded[own]] = NOT_WORN if event == OFF else EXCLUDED
            continue
        if event == BED and (end is None or hours > LONGEST_BED_H):
            doubts.append(
                (
                    f"The diary's time in bed from {start:%Y-%m-%d %H:%M} has no end that day, and is not used.",
                    slice(own.start, own.start + 8 * 3600),
                )
            )
            continue
        if end is None and hours > LONGEST_LAST_EVENT_H and event != UNLISTED:
            doubts.append(
                (f"The diary's last event, {event}, has no end, and lasts to the end of the recording.", own)
            )
        elif hours > LONGEST_EVENT_H and event not in MAY_LAST:
            doubts.append(
                (
                    f"The diary's {event} from {start:%Y-%m-%d %H:%M} lasts {hours:.0f} hours. A day may be left out.",
                    own,
                )
            )
        names += [event] * (event not in names)
        domain[own] = names.index(event)
        bed[own] |= event == BED
    if not used and any(not entry.fault for entry in entries):
        doubts.append(
            ("No line of the diary falls within the recording. Check its dates.", slice(0, len(seconds)))
        )
    if len(doubts) > MOST_DOUBTS:
        doubts[MOST_DOUBTS:] = [
            (f"The diary has {len(doubts) - MOST_DOUBTS:,} more such faults.", slice(0, len(seconds)))
        ]
    remarks = [seconds.remark(Remark(kind="doubt", topic="diary", text=text), span) for text, span in doubts]
    return Marked(replace(seconds, state=state), bed, names, domain, remarks)


def _dated(entries: Sequence[Entry], seconds: Seconds) -> Iterator[Entry]:
    """Give numbered nights their dates. A recording that starts before 04:00 starts in its first night."""
    first = seconds.time_of(int((seconds.state != MISSING).argmax())) - timedelta(hours=4)
    shift = first.date() - FIRST_EVENING.date()
    for entry in entries:
        if entry.start and entry.end and entry.start.date() < date(1950, 1, 1):
            entry = entry._replace(start=entry.start + shift, end=entry.end + shift)
        yield entry
