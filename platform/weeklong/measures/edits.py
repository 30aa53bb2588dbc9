"""A reviewer's corrections: their file, and what they do to a person's seconds."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

import numpy as np

from weeklong.errors import InputError
from weeklong.measures.activities import ACTIVITIES, EXCLUDED, MISSING, NOT_WORN, activity_of
from weeklong.measures.diary import Marked
from weeklong.measures.diary_layouts import ID
from weeklong.measures.typed_cells import OpenDateOrderError, date_order_in, span_of
from weeklong.recordings.ids import match_ids
from weeklong.recordings.labels.layouts import COLUMNS as LABEL_COLUMNS
from weeklong.recordings.people.file_list import VISIT
from weeklong.recordings.tables.columns import snake_case
from weeklong.recordings.tables.sheet import Sheet
from weeklong.remarks import Remark, listed
from weeklong.storage import Location

TOPIC = "edit"
LEAVE_OUT, OFF, WORN, IN_BED, AWAKE = ACTIONS = ("leave_out", "not_worn", "worn", "in_bed", "awake")
SYNONYMS = {"exclude": LEAVE_OUT, "nonwear": OFF, "non_wear": OFF, "bed": IN_BED}


class Edit(NamedTuple):
    """On the local wall clock. One without times leaves the person out."""

    start: datetime | None
    end: datetime | None
    action: str
    reason: str = ""
    visit: str = ""


def read_edits(
    file: Location,
    people: Collection[str],
    date_order: str | None = None,
    encoding: str | None = None,
    of_others: bool = False,
) -> dict[str, list[Edit]]:
    """Return each person's edits. Unless the file may have those `of_others`, an ID that fits nobody is refused."""
    if not file.is_file():
        raise InputError(
            f"{file} does not exist. Give --edits a table of subject, start, end, action and reason."
        )
    sheet = Sheet.read(
        file, {"subject": ("subject", *ID), "action": ("action",)}, encoding, verbatim=(*ID, *VISIT)
    )
    columns = [
        sheet.column(*names)
        for names in (
            ID,
            LABEL_COLUMNS["start"],
            LABEL_COLUMNS["end"],
            ("action",),
            ("reason", "comment"),
            VISIT,
        )
    ]
    rows = [(line, ["" if at is None else cells[at] for at in columns]) for line, cells in sheet.rows]
    order = date_order or date_order_in(cell for _, cells in rows for cell in cells[1:3])
    fits, edits = match_ids((cells[0] for _, cells in rows), people), defaultdict(list)
    for line, (subject, start, end, word, reason, visit) in rows:
        action = SYNONYMS.get(snake_case(word), snake_case(word))
        try:
            if len(fits[subject]) != 1 and not of_others:
                raise ValueError(
                    f"the subject {subject[:40]!r} fits no one recording. Write it as subjects.csv does"
                )
            if action not in ACTIONS:
                raise ValueError(
                    f"{word[:40]!r} is no action. The actions are {listed(ACTIONS).replace('_', ' ')}"
                )
            span = span_of("", start, end, order) if start or end or action != LEAVE_OUT else (None, None)
        except (ValueError, OpenDateOrderError) as error:
            raise InputError(f"{file}, row {line}: {error}.") from None
        for person in fits[subject]:
            edits[person].append(Edit(span[0], span[1], action, reason[:200], visit))
    return dict(edits)


def edited(marks: Marked, edits: Sequence[Edit]) -> Marked:
    """Edits come after the diary, and a later row after an earlier one."""
    seconds, remarks = marks.seconds, list(marks.remarks)
    state, bed = seconds.state.copy(), np.zeros(len(seconds), np.int8)
    as_worn = np.array([ACTIVITIES.index(activity_of(label)) for label in seconds.labels], np.int8)
    for start, end, action, reason, _ in edits:
        own = (
            slice(seconds.second_of(start), seconds.second_of(end))
            if start and end
            else slice(0, len(seconds))
        )
        if not (recorded := state[own] != MISSING).any():
            continue
        if action in (IN_BED, AWAKE):
            bed[own] = 1 if action == IN_BED else -1
        else:
            new = (
                as_worn[seconds.label[own]]
                if action == WORN
                else EXCLUDED
                if action == LEAVE_OUT
                else NOT_WORN
            )
            state[own] = np.where(recorded, new, MISSING)
        when = f"from {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}" if start else "the whole recording"
        text = f"Edited, {when}: {action.replace('_', ' ')}{f' ({reason})' if reason else ''}."
        remarks.append(seconds.remark(Remark(kind="correction", topic=TOPIC, text=text), own))
    return replace(
        marks, seconds=replace(seconds, state=state), remarks=remarks, edited_bed=bed if bed.any() else None
    )
