"""Which files are one person. The rules are the same for every format, and go by names alone."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from weeklong.channels import UNNAMED_SENSOR
from weeklong.errors import InputError
from weeklong.recordings.archive import Archive
from weeklong.recordings.formats import FORMATS, split_ending
from weeklong.recordings.naming import (
    HUNT4,
    LABELS,
    OMGUI,
    SENSOR_FILE,
    SHORT_PLACES,
    Name,
    id_by_pattern,
    read_name,
    with_id,
)
from weeklong.recordings.people.person import ARCHIVE, LIST_HINT, PersonSource, UnclearSource, member_sensors
from weeklong.recordings.recording import Source
from weeklong.remarks import listed
from weeklong.storage import Location


@dataclass
class _Entry:
    file: Location
    names: list[Name]
    """The file's, then its folders' from the inside out, as far as the study's folder."""
    rank: int
    from_device: bool
    subject: str = ""
    sensor: str = UNNAMED_SENSOR

    @property
    def part(self) -> str:
        return " ".join(name.part for name in self.names if name.part)

    @property
    def folder(self) -> tuple[str, ...]:
        return tuple(name.whole for name in self.names[1:] if not (name.place and name.of_nobody))


def find(files: Sequence[Location], root: Location, id_pattern: str | None = None) -> list[Source]:
    """Return a source for each subject. Where files of one name cannot be one recording, there are several."""
    entries = [entry for file in files if (entry := _entry(file, root))]
    _cut_ids(entries, id_pattern)
    _name_subjects(entries, root.name)
    subjects: dict[str, list[_Entry]] = defaultdict(list)
    for entry in entries:
        subjects[entry.subject].append(entry)
    thighs = any(entry.sensor == "thigh" for entry in entries)
    return [source for subject, own in subjects.items() for source in _sources(subject, own, thighs)]


def with_companions(
    file: Location, beside: Sequence[Location], folder: Location, id_pattern: str | None
) -> list[Location]:
    """Return a file, and those beside it that are of the same recording."""
    others = (
        other for other in beside if other.path != file.path and not other.path.lower().endswith(".zip")
    )
    own = next((source for source in find([file, *others], folder, id_pattern) if file in source.files), None)
    return list(own.files) if isinstance(own, PersonSource) else [file]


def _entry(file: Location, root: Location) -> _Entry | None:
    name, *folders = reversed(file.relative_to(root).split("/"))
    outer = list(map(read_name, folders))
    if name.lower().endswith(".7z") or (name.lower().endswith(".zip") and _may_hold_devices(file)):
        return _Entry(file, [read_name(name.rpartition(".")[0]), *outer], -1, True, sensor=ARCHIVE)
    if not (split := split_ending(name)):
        return None
    stem, kind = split
    own = read_name(stem, may_label=not kind.from_device)
    rank = 2 * FORMATS.index(kind) + name.lower().endswith(".gz") * (not kind.from_device)
    return _Entry(file, [own, *outer], rank, kind.from_device)


def other_sensors(files: Sequence[Location]) -> set[Location]:
    """Where a device has written a file for each of its sensors, return all but that of its raw acceleration."""
    devices = defaultdict(list)
    for file in files:
        if found := SENSOR_FILE.fullmatch(file.name):
            rank = next((at for at, kind in enumerate(("total", "raw", "plain")) if found[kind]), None)
            devices[file.parent.path, found["who"]].append((rank, file))
    others = set()
    for own in devices.values():
        if ranks := [rank for rank, _ in own if rank is not None]:
            others |= {file for rank, file in own if rank != min(ranks)}
    folders = {
        file.parent.path for file in others if file.name == "Accelerometer.csv"
    }  # those of Sensor Logger
    return others | {file for file in files if file.name == "Annotation.csv" and file.parent.path in folders}


def _cut_ids(entries: Sequence[_Entry], id_pattern: str | None) -> None:
    """Apply the user's pattern. Else take OmGui's session for the ID, unless several sensors have the same."""
    sessions = [OMGUI.fullmatch(entry.names[0].whole) for entry in entries]
    serials = _sets((found["id"], found[0]) for found in sessions if found)
    for entry, session in zip(entries, sessions, strict=True):
        split = split_ending(entry.file.name)
        stem = split[0] if split else entry.file.name.rpartition(".")[0]
        subject = id_by_pattern(id_pattern, entry.file.name, stem) if id_pattern else None
        if subject is None and session and len(serials[session["id"]]) == 1:
            subject = session["id"]
        if subject:
            entry.names = [with_id(entry.names[0], subject), *entry.names[1:]]


def _name_subjects(entries: Sequence[_Entry], study: str) -> None:
    folders = _sets((entry.names[0].bare, entry.folder) for entry in entries)

    def owner(entry: _Entry) -> Name:
        """The innermost name that says whose the file is. One without a digit, in many people's folders, does not."""
        own, others = entry.names[0], [name for name in entry.names[1:] if not name.of_nobody]
        common = (
            len(folders[own.bare]) > 1 and not _has_digit(own.bare) and others and _has_digit(others[0].bare)
        )
        return others[0] if others and (own.of_nobody or common) else own

    def placed(entry: _Entry) -> Name:
        return next((name for name in entry.names if name.place), entry.names[0])

    owners = list(map(owner, entries))
    pairs = list(zip(entries, owners, strict=True))
    places = _sets((name.bare, placed(entry).place) for entry, name in pairs)
    plain = _sets((name.bare, placed(entry).place) for entry, name in pairs if not placed(entry).again)
    parts = _sets((name.bare, name.part) for entry, name in pairs if placed(entry).place != LABELS)
    for entry, name in pairs:
        where = placed(entry)
        partner = len(places[name.bare] - {"", LABELS}) > 1
        short = entry.from_device and where is entry.names[0] and where.place in SHORT_PLACES.values()
        entry.subject, is_pair = name.whole, places[name.bare] >= {"back", "thigh"}
        if not (name.bare or entry.from_device or is_pair or name.part or where.place == LABELS):
            entry.sensor = (
                where.place if where.sure else entry.sensor
            )  # such as thigh.csv, with no folder to name it
        elif entry.sensor != ARCHIVE and where.place and (where.sure or partner or short):
            entry.sensor = where.place
            # Beside P1_back, P1_thigh_2 is a further sensor. Beside study_back_2, study_thigh_2 is a person.
            further = plain[name.bare] - {"", LABELS, where.place}
            entry.subject = name.unplaced + (name.again if not further else "")
        if len(parts[name.bare]) > 1 and not (name.of_nobody and name.part.isdigit()):
            entry.subject = name.bare + (name.again if not plain[name.bare] else "")
        entry.subject = entry.subject or "/".join(reversed(entry.folder)) or study
    # Two sensors never share a serial, so a name that both have is all the subject's.
    sensors = _sets((entry.subject, entry.sensor) for entry in entries)
    for entry in entries:
        alone = len(sensors[entry.subject]) == 1 and entry.sensor in SHORT_PLACES.values()
        if alone and (hunt4 := HUNT4.fullmatch(entry.subject)):
            entry.subject, entry.names = hunt4[1], [read_name(hunt4[1]), *entry.names[1:]]


def _sources(subject: str, entries: list[_Entry], thighs: bool) -> Iterator[Source]:
    """The first is read, and the others are its rivals."""
    labels = [entry for entry in entries if entry.sensor == LABELS]
    rest = sorted(
        (entry for entry in entries if entry.sensor != LABELS), key=lambda one: (one.rank, one.sensor)
    )
    if not rest:
        return
    placed = rest[0].sensor not in (ARCHIVE, UNNAMED_SENSOR)
    ranks = {entry.sensor: entry.rank // 2 for entry in reversed(rest)}
    own = [
        entry
        for entry in rest
        if (entry.sensor not in (ARCHIVE, UNNAMED_SENSOR) if placed else entry.sensor == rest[0].sensor)
        and entry.rank // 2 == ranks[entry.sensor]
        and not any(other.rank < entry.rank and other.names == entry.names for other in rest)
    ]
    if not _is_one_recording(own):
        own = [entry for entry in own if entry.folder == own[0].folder]
        labels = [entry for entry in labels if entry.folder == own[0].folder]
    files = tuple(entry.file for entry in [*own, *labels])
    names = [str(entry.file) for entry in own]
    if not _is_one_recording(own):
        yield UnclearSource(subject, files, f"{listed(names, 5)} may be one person or several. {LIST_HINT}")
    elif thighs and own[0].from_device and {entry.sensor for entry in own} == {"back"}:
        yield UnclearSource(
            subject, files, f"{names[0]} has no thigh file to go with it. Add that. {LIST_HINT}"
        )
    else:
        yield PersonSource(subject, files, tuple(entry.sensor for entry in [*own, *labels]))
    yield from _sources(subject, [entry for entry in entries if entry.file not in files], False)


def _is_one_recording(entries: Sequence[_Entry]) -> bool:
    """Several files of a sensor are one if their names tell the parts apart, or if the other sensor ran throughout."""
    parts: dict[str, list[str]] = defaultdict(list)
    for entry in entries:
        parts[entry.sensor].append(entry.part)
    told_apart = all(len(set(own)) == len(own) for own in parts.values())
    return told_apart or (len(parts) > 1 and min(map(len, parts.values())) == 1)


def _sets(pairs: Iterable[tuple[str, object]]) -> dict[str, set]:
    found: dict[str, set] = defaultdict(set)
    for key, value in pairs:
        found[key].add(value)
    return found


def _has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))


def _may_hold_devices(archive: Location) -> bool:
    """A .zip is as often a data set's download. One that cannot be listed is kept, to be reported."""
    try:
        return bool(member_sensors(Archive(archive)))
    except (InputError, OSError):
        return True
