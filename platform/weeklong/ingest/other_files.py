"""The files of a study that are not read, and why."""

import re
from typing import Literal, NamedTuple

from weeklong.errors import InputError
from weeklong.recordings.formats import UNREAD_ENDINGS
from weeklong.recordings.naming import LABELS, read_name
from weeklong.recordings.tables.text import encoding_of, line_blocks
from weeklong.storage import Location

MAX_HARMLESS_BYTES = 100_000
"""A file of an unknown kind that is larger than this may be a recording."""
DOCUMENT = re.compile(
    r".*\.(md|rst|pdf|docx?|odt|rtf|pptx?|html?|png|jpe?g|svg|ya?ml|toml|ini|log|py|r|sh|ipynb|md5|sha\d+)"
    r"|truth\.json|thumbs\.db",
    re.IGNORECASE,
)
LIST_OR_NOTES = re.compile(
    r"((readme|licen[cs]e)[^.]*"
    r"|(\D*[_ -])?(participants|subjects|(participant|subject)[_ -]?(list|info)|demographics?|metadata"
    r"|codebook|notes|changelog|activity_labels)([_ -]\D*)?)(\.(csv|tsv|txt|xlsx?|ods|json))?",
    re.IGNORECASE,
)
"""With a digit in its name, a file is taken for one subject's."""
DIARY_NAME = re.compile(
    r"diar(y|ies)|(?<![a-z])(sleep|wear|work)?logs?(book)?(?![a-z])|questionnaire|notes", re.IGNORECASE
)
DIARY_WORDS = re.compile(
    r"(?<![a-z])(bed|bedtime|wake|sleep|work|diary|event|comments?|notes?|age|sex)(?![a-z])", re.IGNORECASE
)
SAMPLES = re.compile(r"(?:(?<![\w:./-])-?\d+(?:[.,]\d+)?(?:e-?\d+)?\"?(?:[,;\t |]+\"?|$)){3}", re.IGNORECASE)
AXES = re.compile(
    ".*".join(rf"(?<![a-z])(acc\w*?|a)?[{axis}{axis.upper()}](?![a-z])" for axis in "xy")
    + "|Created By ActiGraph|GENEActiv"
)
"""A diary may have the event X, so a header must name a further axis."""


class OtherFile(NamedTuple):
    file: Location
    status: Literal["skipped", "ignored"]
    """Skipped: it may hold samples that the user wants. Ignored: it does not."""
    reason: str


def is_paperwork(file: Location) -> bool:
    name = file.name
    return bool(DOCUMENT.fullmatch(name) or (LIST_OR_NOTES.fullmatch(name) and _is_text_or_sheet(name)))


def is_diary(file: Location) -> bool:
    """Tell a table with no sign of samples, whose name or first lines speak of a diary, a log or the people."""
    name = file.name.lower()
    named = bool(DIARY_NAME.search(name))
    if not name.endswith((".csv", ".tsv", ".txt")):
        return named and _is_text_or_sheet(name)
    if read_name(name[:-4], may_label=True).place == LABELS or not (named or file.is_local):
        return False
    try:
        lines = (
            next(line_blocks(file, encoding_of(file, None, False, 2**13), 2**13), b"")
            .decode()
            .split("\n")[:-1]
        )
    except (InputError, OSError):
        return False
    top = "\n".join(line[:500] for line in lines[:12])
    if AXES.search(top):
        return False
    numbers = sum(bool(SAMPLES.search(line[:300])) for line in lines[-20:]) > len(lines[-20:]) / 2
    return bool(DIARY_WORDS.search(lines[0] if numbers else top)) or (named and not numbers)


def _is_text_or_sheet(name: str) -> bool:
    return "." not in name or name.lower().endswith(
        (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".json")
    )


def unclaimed(file: Location) -> OtherFile:
    """Decide what to say of a file that no layout reads."""
    advice = UNREAD_ENDINGS.get("." + file.name.rpartition(".")[2].lower())
    if not advice and read_name(file.name.rpartition(".")[0], may_label=True).place == LABELS:
        return OtherFile(
            file, "skipped", f"{file} labels no recording. Name it as the recording, with _labels.csv."
        )
    if advice:
        kind, _, remedy = advice.partition(". ")
        return OtherFile(file, "skipped", f"{file} {kind}, which weeklong does not read. {remedy}.")
    if file.size() <= MAX_HARMLESS_BYTES:
        return OtherFile(file, "ignored", "Not a kind of file that weeklong reads.")
    return OtherFile(
        file,
        "skipped",
        f"{file} is not a kind of file that weeklong reads. If it is a recording, export CSV.",
    )
