"""What the name of a file or folder says: whose it is, where the sensor was worn, and which part of the recording."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

LABELS = "labels"
"""Stands for the sensor of a label file."""
SHORT_PLACES = {"b": "back", "lb": "back", "t": "thigh", "rt": "thigh"}
_BREAK = r"[_ .-]"
_FLAGS = re.IGNORECASE | re.ASCII
_AGAIN = rf"(?P<again>{_BREAK}?(?:\d|new|old|replace\w*)$)?"
_PLACE = re.compile(
    rf"(?:^|{_BREAK}+)(?:(?:(?:left|right|lower){_BREAK}?)?(?P<word>back|thigh|hip|waist|wrist|ankle|chest)"
    rf"|(?P<letters>b|lb|t|rt)(?={_BREAK}?(?:\d|new|old|replace\w*)?$)){_AGAIN}(?=$|{_BREAK})",
    _FLAGS,
)
_PART = re.compile(
    rf"(?:^|{_BREAK}+)((?:day|night|week|part){_BREAK}?\d{{1,3}}|first|second|third"
    rf"|\(?20\d\d[-_]?(?:0\d|1[012])[-_]?[0-3]\d(?:[_ T-]?\d\d(?:[-_.:]?\d\d){{0,2}})?\)?)(?=$|{_BREAK})",
    _FLAGS,
)
_LABELS = re.compile(rf"(?:^|{_BREAK}+)(?:labels?|annotations?)$", _FLAGS)
_NOBODY = re.compile(
    rf"(?:{_BREAK}|cwa|data|raw|total|uncalibrated|acc(?:el(?:erometer|eration)?)?|export|recording|sensors?|samples|signals?|log)*+",
    _FLAGS,
)
MAKERS_NAMES = tuple(
    re.compile(pattern)
    for pattern in (
        # ActiLife. Where the study set no ID, the device's serial stands there, and names nobody.
        r"(?![A-Z]{3}\d[A-Z]\d{8})(?P<id>.+?) ?\((?P<part>20\d\d-\d\d-\d\d)\)(?:RAW)?",
        r"(?P<id>.+)_(?P<place>[a-z ]*)_\d{6}_(?P<part>20\d\d-\d\d-\d\d \d\d-\d\d-\d\d)",  # GENEActiv
        r"(?P<id>.+?)-AP\d{5,8} (?:\w+ )?(?P<part>\d\d?[A-Za-z]{3}\d\d [\d-]+[ap]m).*",  # activPAL
    )
)
OMGUI = re.compile(r"\d{4,7}_(?=\d{10}$)0*(?P<id>[1-9]\d*)")
"""An Axivity sensor's serial, and the session."""
_OTHER_SENSORS = (
    "linear ?acceleration|gravity|gyro(?:scope)?|magnetometer|orientation|location|barometer|pedometer|compass|"
    "microphone|battery|light|proximity|pressure|bvp|eda|hr|ibi|temp|tags"
)
SENSOR_FILE = re.compile(
    rf"(?P<who>.*?)(?:^|{_BREAK})(?:(?P<total>totalacceleration)|(?P<raw>accelerometeruncalibrated)"
    rf"|(?P<plain>acc(?:el(?:erometer)?)?)|(?:{_OTHER_SENSORS})(?:uncalibrated)?)\.csv(?:\.gz)?",
    _FLAGS,
)
"""The files of a phone or a watch that writes one for each of its sensors."""
HUNT4 = re.compile(r"(.+?)-\d{4,}_\d[\d_.-]{5,}")
"""`<id>-<serial>_<date>`"""


@dataclass(frozen=True)
class Name:
    whole: str
    unplaced: str
    """Without the place."""
    bare: str
    """Without the part too."""
    place: str
    part: str
    again: str
    """What follows the place in `P1_thigh_2`: a further sensor, or another person."""
    sure: bool
    """Whether the place is the back or the thigh in words. `_B` and `_hip` may be part of a subject's name."""

    @property
    def of_nobody(self) -> bool:
        """Such as a device's own name for all its files."""
        return bool(_NOBODY.fullmatch(self.bare))


@lru_cache(maxsize=4096)
def read_name(stem: str, may_label: bool = False) -> Name:
    stem = re.sub("_timesync_output$", "", stem, flags=_FLAGS)
    if may_label and _LABELS.search(stem):
        own = read_name(_LABELS.sub("", stem))
        return Name(own.whole, own.unplaced, own.bare, LABELS, own.part, "", True)
    if made := next(filter(None, (pattern.fullmatch(stem) for pattern in MAKERS_NAMES)), None):
        place = _last_place(made.groupdict().get("place") or "")
        own = replace(read_name(made["id"]), part=made["part"])
        return replace(own, place=(place["word"] or "").lower(), sure=True) if place else own
    part = _PART.search(stem)
    bare = _without(stem, part)
    if not (found := _last_place(bare)):
        return Name(stem, stem, bare, "", part[1] if part else "", "", False)
    word = (found["word"] or "").lower()
    return Name(
        stem,
        _without(stem, _last_place(stem)),
        _without(bare, found),
        word or SHORT_PLACES[found["letters"].lower()],
        part[1] if part else "",
        found["again"] or "",
        word in ("back", "thigh"),
    )


def with_id(name: Name, subject: str) -> Name:
    """Return the name with another subject, and the same place and part."""
    return replace(name, whole=subject, unplaced=subject, bare=subject, again="")


def id_by_pattern(pattern: str, file_name: str, stem: str) -> str | None:
    """In `pattern`, `{id}` stands for the ID and `*` for any other text."""
    expression = re.escape(pattern).replace(r"\*", ".*?").replace(r"\{id\}", "(.+?)")
    found = re.fullmatch(expression, stem) or re.fullmatch(expression, file_name)
    return found[1] if found else None


def _last_place(text: str) -> re.Match[str] | None:
    return [None, *_PLACE.finditer(text)][-1]


def _without(text: str, found: re.Match[str] | None) -> str:
    return (text[: found.start()] + text[found.end() :]).lstrip("_ .-") if found else text


def natural_order(subject: str) -> tuple[list[str | int], str]:
    """A sort key under which subject 2 comes before subject 10."""
    parts = re.split(r"([0-9]+)", subject)
    return [int(part) if i % 2 else part for i, part in enumerate(parts)], subject
