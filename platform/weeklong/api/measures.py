"""One person's tables, from their time line."""

import warnings
from pathlib import Path

import pandas as pd

from weeklong.errors import InputError
from weeklong.measures.diary_file import read_diary
from weeklong.measures.edits import read_edits
from weeklong.measures.rules import Rules
from weeklong.measures.settled import settle
from weeklong.measures.tables import Measures, tabulate
from weeklong.recordings.ids import without_visit
from weeklong.settings import parse
from weeklong.storage import Location


def measure(
    timeline: pd.DataFrame | str | Path,
    *,
    diary: str | Path | None = None,
    edits: str | Path | None = None,
    date_order: str | None = None,
    **rules: float | str,
) -> Measures:
    """Compute one person's tables, from `Model.predict` or from their file in a prediction's `subjects/`.

    The further keywords are the thresholds of `weeklong predict`, such as `moderate_spm`.
    """
    frame = timeline if isinstance(timeline, pd.DataFrame) else pd.read_parquet(timeline)
    if "labels" not in frame.attrs or "activity" not in frame or not len(frame):
        raise InputError("That is no time line of this release, or it has lost its attrs. Predict it again.")
    entries, messages = None, list[str]()
    subject = without_visit(frame["subject"].iloc[0], frame.attrs.get("visit", ""))
    known = [subject, *frame.attrs.get("namesakes", ())]
    own_edits = (
        read_edits(Location.of(edits), known, date_order, of_others=True).get(subject, []) if edits else []
    )
    if diary is not None:
        matched, messages = read_diary(Location.of(diary), date_order).match(known)
        entries = matched.get(subject, [])
        messages = [message for message in messages if message.endswith(f"{subject!r}.")]
    found = tabulate(settle(frame, parse(Rules, rules, "measure"), entries, own_edits))
    for message in (*messages, *found.doubts):
        warnings.warn(message, stacklevel=2)
    return found
