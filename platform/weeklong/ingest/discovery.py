"""Recognising what a folder holds, and accounting for every file in it."""

import os
import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from pyarrow import fs

from weeklong.datasets import hapt, hhar, mobiact, motionsense, pamap2, uci_har, unimib_shar, wisdm
from weeklong.errors import InputError
from weeklong.ingest.other_files import OtherFile, is_diary, is_paperwork, unclaimed
from weeklong.ingest.stored import StoredSource, stored_sources
from weeklong.outputs import PREDICTION_MARKER, StudyFiles, own_json, written_by_predict
from weeklong.progress import note
from weeklong.recordings.devices import hunt4_windows
from weeklong.recordings.ids import look_alikes
from weeklong.recordings.labels import meanings
from weeklong.recordings.naming import natural_order
from weeklong.recordings.people import file_list, grouping
from weeklong.recordings.recording import Source
from weeklong.remarks import listed
from weeklong.shards.manifest import MANIFEST_NAME, joint_digest
from weeklong.shards.reader import ShardSet
from weeklong.simulator.cohort import TRUTH_NAME, is_simulated
from weeklong.storage import Location, printable

MAX_FILES = 1_000_000
LOOK_ALIKES_SHOWN = 10
PUBLIC_LAYOUTS = (hapt, motionsense, uci_har, hhar, wisdm, mobiact, unimib_shar, pamap2)
"""Each has `find`, and `EXTRAS`: the ends of the paths of its other published files, and why they are not read."""
RECEIPTS = "receipts"
"""The subfolder that every ingest output has, even an unfinished one."""


@dataclass(frozen=True)
class Cohort:
    name: str
    folder: Location
    sources: list[Source]
    """One for each subject, in natural order."""
    simulated: bool
    others: tuple[OtherFile, ...] = ()
    rivals: tuple[Source, ...] = ()
    """Further recordings under the name of a subject in `sources`. They are not read."""

    def relative(self, file: Location) -> str:
        return file.relative_to(self.folder)

    @property
    def study_files(self) -> StudyFiles:
        sources = {source.subject: source for source in self.sources}

        def digest_of(subject: str) -> str:
            if isinstance(source := sources[subject], StoredSource):
                return source.shards.shards[0].digest
            try:
                return joint_digest(file.digest() for file in source.files)
            except OSError:  # it is reported when the subject is read
                return ""

        paths = dict.fromkeys(self.relative(file) for source in self.sources for file in source.files)
        return StudyFiles(f"{self.name} in {self.folder}", sources, digest_of, None, self.simulated, paths)

    def preferring(self, paths: Collection[str]) -> "Cohort":
        """Return the cohort in which a rival with one of these files is read instead."""
        ranked = sorted(
            [*self.sources, *self.rivals],
            key=lambda source: not any(self.relative(file) in paths for file in source.files),
        )
        sources, rivals = _one_for_each_subject(ranked)
        return replace(self, sources=sources, rivals=rivals)


def is_shard_folder(where: Location) -> bool:
    """Tell whether a folder holds shards. A study's own `manifest.json` does not make it so."""
    file = where / MANIFEST_NAME
    return file.exists() and ((where / RECEIPTS).exists() or b'"format_version"' in file.read_bytes())


def missing(where: Location) -> InputError:
    return InputError(f"{where} does not exist. Give a recording or a folder of recordings.")


def discover(
    where: Location, not_recordings: Collection[Location] = (), id_pattern: str | None = None
) -> Cohort:
    """Find the subjects in a folder and its subfolders, or in one file, which stands for all of its person's files.

    `not_recordings` are files that the command was given for another purpose, such as its diary.
    """
    table = (where.parent if where.is_file() else where) / meanings.NAME
    reasons = {
        file.path: "A table that the command was given, such as the diary." for file in not_recordings
    } | {table.path: "It says what the labels mean."}
    cohort = _discover(where, reasons, id_pattern)
    if table.exists() and not is_shard_folder(where):
        names = meanings.read_meanings(table)
        sources, rivals = (
            [replace(one, label_meanings=names) for one in own] for own in (cohort.sources, cohort.rivals)
        )
        cohort = replace(cohort, sources=sources, rivals=tuple(rivals))
    for group in look_alikes(source.subject for source in cohort.sources)[:LOOK_ALIKES_SHOWN]:
        note(f"The IDs {listed(list(map(repr, group)))} look alike, and are taken for different people.")
    return cohort


def _discover(where: Location, not_recordings: Mapping[str, str], id_pattern: str | None) -> Cohort:
    info = where.filesystem.get_file_info(where.path)
    others: list[OtherFile] = []
    if info.type == fs.FileType.NotFound:
        raise missing(where)
    if info.is_file:
        folder = where.parent
        if file_list.is_file_list(where):
            return _listed(where, folder, [], [])
        files = [where]
        with suppress(OSError):  # one may be allowed to read a file, but not to list its folder
            beside = [
                folder / name
                for name, is_folder in _entries(folder).items()
                if not is_folder and printable(name) == name
            ]
            files = grouping.with_companions(where, beside, folder, id_pattern)
    elif is_shard_folder(where):
        shards = ShardSet.open(where)
        return Cohort(shards.manifest.dataset, where, stored_sources(shards), shards.manifest.simulated)
    else:
        folder, files = where, _files(where, others)
        others += [
            OtherFile(file, "ignored", not_recordings[file.path])
            for file in files
            if file.path in not_recordings
        ]
        files = [file for file in files if file.path not in not_recordings]
        if (table := where / file_list.NAME) in files:
            return _listed(table, folder, files, others)
    sources, rivals = _one_for_each_subject(_claim(files, folder, others, info.is_file, id_pattern))
    if not sources:
        raise _no_recording(where, others)
    truths = [folder / TRUTH_NAME, *(file for file in files if file.path.endswith(f"/{TRUTH_NAME}"))]
    simulated = any(map(is_simulated, truths))
    return Cohort(where.name, folder, sources, simulated, tuple(others), rivals)


def _listed(table: Location, folder: Location, files: list[Location], others: list[OtherFile]) -> Cohort:
    """Return the cohort as the user's table groups it."""
    sources = _one_for_each_subject(file_list.listed_sources(table, folder))[0]
    if not sources:
        raise InputError(f"{table} lists no file. Give it a line for each, or remove it.")
    used = {table.path, *(file.path for source in sources for file in source.files)}
    others += [
        OtherFile(file, "ignored", f"Not listed in {file_list.NAME}.")
        for file in files
        if file.path not in used
    ]
    return Cohort(folder.name, folder, sources, is_simulated(folder / TRUTH_NAME), tuple(others))


def _claim(
    files: list[Location], root: Location, others: list[OtherFile], asked_for: bool, id_pattern: str | None
) -> list[Source]:
    sources: list[Source] = []
    extras: dict[str, str] = {}
    for layout in PUBLIC_LAYOUTS:
        if found := layout.find(files):
            sources += found
            files = _without(files, found)
            extras |= layout.EXTRAS
    rest, other_sensors = [], grouping.other_sensors(files)
    for file in files:
        reason = next((why for end, why in extras.items() if re.search(f"(?:{end})$", file.path)), None)
        if reason or (is_paperwork(file) and not asked_for):
            others.append(OtherFile(file, "ignored", reason or "By its name, not a recording."))
        elif file in other_sensors:
            others.append(
                OtherFile(file, "ignored", "Another sensor of a device whose raw acceleration is read.")
            )
        elif not asked_for and is_diary(file):
            others.append(OtherFile(file, "ignored", "A diary, log or list, with no samples."))
        else:
            rest.append(file)
    for find in (partial(grouping.find, root=root, id_pattern=id_pattern), hunt4_windows.find):
        found = find(rest)
        sources += found
        rest = _without(rest, found)
    others += map(unclaimed, rest)
    return sources


def _without(files: list[Location], sources: Sequence[Source]) -> list[Location]:
    claimed = {file for source in sources for file in source.files}
    return [file for file in files if file not in claimed]


def _one_for_each_subject(found: Sequence[Source]) -> tuple[list[Source], tuple[Source, ...]]:
    first: dict[str, Source] = {}
    rivals = tuple(source for source in found if first.setdefault(source.subject, source) is not source)
    return [first[subject] for subject in sorted(first, key=natural_order)], rivals


def _no_recording(where: Location, others: Sequence[OtherFile]) -> InputError:
    if reasons := [other.reason for other in others if other.status == "skipped"]:
        more = f" Nor does {where} hold another recording that it reads." if len(others) > 1 else ""
        return InputError(reasons[0] + more)
    return InputError(
        f"{where} has no recording that weeklong reads. Give .cwa, .gt3x or .bin files, archives of them, CSV or "
        "Parquet tables, or the folder of a public data set."
    )


def _files(root: Location, others: list[OtherFile]) -> list[Location]:
    """List the files, but for hidden ones, those that macOS and Office leave, and the output of ingest and predict."""
    files: list[Location] = []
    folders, seen, count = [root], set(), 0
    while folders:
        folder = folders.pop()
        place = os.path.realpath(folder.path) if folder.is_local else folder.path
        if place in seen:  # a link to a folder that is already listed
            continue
        seen.add(place)
        try:
            entries = _entries(folder)
        except OSError as error:
            if folder == root:
                raise InputError(f"Cannot list {root}: {error}") from error
            others.append(OtherFile(folder, "skipped", f"Cannot list {folder}: {error}"))
            continue
        if entries.get(RECEIPTS) and entries.get("shards"):
            if folder == root:
                raise InputError(f"{root} is from an ingest that did not finish. Run that ingest again.")
            continue
        if entries.get(PREDICTION_MARKER) is False and own_json(folder / PREDICTION_MARKER):
            results = written_by_predict(folder)
            entries = {name: is_folder for name, is_folder in entries.items() if name not in results}
        if (count := count + len(entries)) > MAX_FILES:
            raise InputError(
                f"{root} holds over {MAX_FILES:,} files. Give the folder of the recordings alone."
            )
        for name in sorted(entries, reverse=True):
            if name.startswith((".", "~$", "__MACOSX")):
                continue
            if printable(name) != name:
                file = folder / printable(name)
                others.append(OtherFile(file, "skipped", f"The name of {file} is not in UTF-8. Rename it."))
            else:
                (folders if entries[name] else files).append(folder / name)
    return sorted(files, key=lambda file: natural_order(file.path))


def _entries(folder: Location) -> dict[str, bool]:
    """Tell whether each name is a folder. Arrow would look up every local file, and drop broken links."""
    if folder.is_local:
        with os.scandir(folder.path) as local:
            return {entry.name: entry.is_dir() for entry in local}
    found = folder.filesystem.get_file_info(fs.FileSelector(folder.path))
    return {entry.base_name: entry.type == fs.FileType.Directory for entry in found}
