"""What each second of a person's days was, once the sensors, the diary and the doubts have all been heard."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from weeklong.measures.activities import (
    ACTIVITIES,
    NOT_WORN,
    SEDENTARY,
    STEPPING,
    UPRIGHT,
    activity_of,
    why_empty,
)
from weeklong.measures.diary import Entry, Marked, marked
from weeklong.measures.edits import Edit, edited
from weeklong.measures.nights import Nights, find_nights
from weeklong.measures.rules import Rules
from weeklong.measures.seconds import Parts, Seconds
from weeklong.recordings.ids import without_visit
from weeklong.remarks import Remark

MOST_UNCLASSIFIED = 0.25
"""Of the time from a recording's start to its end."""
USUAL_SPM = {"walking": 90, "running": 160, "stairs": 90}
"""For a person in whom no cadence of that activity was ever found."""


@dataclass(frozen=True)
class Settled:
    subject: str
    visit: str
    seconds: Seconds
    diary: Marked
    nights: Nights
    rules: Rules
    remarks: list[Remark]
    """All of this person's, from reading their files to their diary."""
    unknown: dict[str, str]
    """For each kind of measure that the model or the sensors cannot give, the reason."""
    is_left_out: bool = False
    """Whether an edit leaves out the whole person."""

    @cached_property
    def awake(self) -> NDArray[np.bool_]:
        """The seconds that were worn, and outside the sleep interval."""
        return self.seconds.doing() & ~self.nights.in_interval

    @cached_property
    def cadence_spm(self) -> NDArray[np.float32]:
        """Each second's cadence, which is 0 unless stepping. Where none was found, the person's median stands in."""
        found, cadence = self.seconds.signals["cadence_spm"], np.zeros(len(self.seconds), np.float32)
        for name in STEPPING:
            own = np.flatnonzero(self.seconds.doing([name]))
            known = np.isfinite(found[own])
            usual = np.median(found[own][known]) if known.any() else USUAL_SPM[name]
            cadence[own] = np.where(known, found[own], usual)
        return cadence

    @cached_property
    def while_awake(self) -> dict[str, NDArray[np.bool_]]:
        """For each activity, posture and intensity, its seconds. The activity `other` has no intensity."""
        doing, rules = self.seconds.doing, self.rules
        found = {name: doing([name]) for name in ACTIVITIES}
        found |= {"sedentary": doing(SEDENTARY), "upright": doing(UPRIGHT)}
        slow = found["walking"] & (self.cadence_spm < rules.moderate_spm)
        fast = found["walking"] & (self.cadence_spm > rules.vigorous_spm)
        found["light"] = doing(["standing", "shuffling"]) | slow
        found["moderate"] = found["walking"] & ~slow & ~fast
        found["vigorous"] = doing(["running", "stairs", "cycling"]) | fast
        found["mvpa"] = found["moderate"] | found["vigorous"]
        for seconds in found.values():
            seconds &= self.awake
        return found


def settle(
    timeline: pd.DataFrame | Parts,
    rules: Rules,
    diary: Sequence[Entry] | None = None,
    edits: Sequence[Edit] = (),
) -> Settled:
    """`diary` is None if the study has none, and empty if it has no row for this person."""
    parts: Parts = (lambda _: [timeline]) if isinstance(timeline, pd.DataFrame) else timeline
    recorded, first = Seconds.of(parts), next(iter(parts(["subject"])))
    remarks = [Remark.model_validate(stored) for stored in first.attrs.get("remarks", ())]
    remarks += _unclassified(recorded, first.attrs.get("recorded_min", 0))
    visit = first.attrs.get("visit", "")
    edits = [edit for edit in edits if edit.visit in ("", visit)]
    marks = edited(marked(recorded, diary or ()), edits) if edits else marked(recorded, diary or ())
    remarks += marks.remarks
    if diary is not None and not diary:
        remarks.append(Remark(kind="note", topic="diary", text="The diary has no row for this subject."))

    seconds, known = marks.seconds, set(map(activity_of, recorded.labels))
    unknown = why_empty(known, has_thigh=bool(np.isfinite(seconds.signals["movement_g"]).any()))
    nights = find_nights(marks, "lying" in known, unknown)
    if marks.bed.any():
        unknown.pop("bed", None)
    subject, is_left_out = (
        without_visit(str(first["subject"].iloc[0]), visit),
        any(edit.start is None for edit in edits),
    )
    return Settled(subject, visit, seconds, marks, nights, rules, remarks, unknown, is_left_out)


def _unclassified(seconds: Seconds, recorded_min: float) -> list[Remark]:
    unclassified_min = recorded_min - seconds.doing().sum() / 60
    if unclassified_min <= max(MOST_UNCLASSIFIED * recorded_min, 0.1):
        return []
    not_worn_min = (seconds.state == NOT_WORN).sum() / 60
    text = (
        f"{unclassified_min / recorded_min:.0%} of the recording is unclassified: {not_worn_min:,.0f} min not worn "
        f"and {max(unclassified_min - not_worn_min, 0):,.0f} min missing."
    )
    return [Remark(kind="doubt", topic="unclassified time", text=text)]
