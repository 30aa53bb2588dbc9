"""What a study's labels mean: its `label-names.csv`, and the classes that look like slips of the keys."""

from collections.abc import Mapping
from difflib import SequenceMatcher

from weeklong.errors import InputError
from weeklong.recordings.tables.rows import label_name
from weeklong.recordings.tables.sheet import Sheet
from weeklong.storage import Location

NAME = "label-names.csv"
COLUMNS = {"label": ("label", "code", "word", "from"), "name": ("name", "meaning", "class", "activity", "to")}
RARE_SHARE = 0.2
"""A slip has at most this share of the samples of the class that was meant."""
MOST_COMPARED = 200


def read_meanings(file: Location) -> dict[str, str]:
    """Return each label's new name. Labels with one name are merged, and one with an empty name is left out."""
    sheet = Sheet.read(file, COLUMNS)
    old, new = (sheet.column(*names) or 0 for names in COLUMNS.values())
    meanings: dict[str, str] = {}
    for line, cells in sheet.rows:
        label, name = label_name(file, cells[old]), label_name(file, cells[new])
        if label and meanings.setdefault(label, name) != name:
            raise InputError(f"{file}, line {line}: the label {label!r} has another name above. Keep one.")
    return meanings


def slips(samples: Mapping[str, int]) -> list[str]:
    """Return a sentence on each rare class whose name differs from a commoner one's by one slip of the keys."""
    names = sorted((name for name in samples if samples[name]), key=samples.__getitem__, reverse=True)[
        :MOST_COMPARED
    ]
    return [
        f"The label {rare!r} ({samples[rare]:,} samples) may be a slip for {common!r}. If so, merge them in {NAME}."
        for common in names
        for rare in names
        if samples[rare] <= RARE_SHARE * samples[common] and _is_slip(rare, common)
    ]


def _is_slip(one: str, other: str) -> bool:
    """One letter is added, lost, changed or exchanged with its neighbour. Digits tell classes apart on purpose."""
    if min(len(one), len(other)) < 4 or abs(len(one) - len(other)) > 1:
        return False
    if [letter for letter in one if letter.isdigit()] != [letter for letter in other if letter.isdigit()]:
        return False
    same = sum(block.size for block in SequenceMatcher(None, one, other).get_matching_blocks())
    return same == max(len(one), len(other)) - 1
