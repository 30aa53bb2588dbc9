"""The guard of every `--out`: a command replaces only what it wrote itself, for the same study.

Each command keeps a hidden record in its folder, with the files that it wrote and a sample of the study's people.
"""

import getpass
import hashlib
import math
import tempfile
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from filelock import FileLock, Timeout
from pydantic import BaseModel

from weeklong.errors import InputError
from weeklong.progress import note
from weeklong.settings import parse
from weeklong.storage import Location, in_flight

FORMAT_VERSION = 1
SAMPLED_SUBJECTS = 15
LOCK_NAME = ".weeklong.lock"
PREDICTION_MARKER = "prediction.json"
PREDICTION_FOLDERS = frozenset({"subjects", "summaries", "people"})
EARLIER_PREDICTION_NAMES = PREDICTION_FOLDERS | {
    PREDICTION_MARKER,
    "report.html",
    *(f"{table}.csv" for table in ("days", "measures", "nights", "domains", "subjects", "dictionary")),
}
"""What releases before 0.3 wrote, which kept no record of it."""


class Written(BaseModel):
    """What a command has written into a folder."""

    format_version: int = FORMAT_VERSION
    files: dict[str, str | None] = {}
    """Each name with the hash of its content. A folder has none, and nor has a file while the command runs."""
    source: str | None = None
    subjects: dict[str, str | None] = {}
    """Some of the study's subjects, each with the hash of their raw files if that is known."""
    paths: list[str] = []
    """Some of the study's files."""


@dataclass(frozen=True)
class StudyFiles:
    """The study that a command is about to write the results of."""

    source: str
    subjects: Collection[str]
    digest_of: Callable[[str], str]
    """Gives the hash of a subject's raw files."""
    digests: Collection[str] | None = None
    """Those of all subjects, unless finding them would mean reading the study."""
    simulated: bool = False
    paths: Collection[str] = ()
    """Of its raw files, by which the study is known again when they have been given to other subjects."""

    def continues(self, written: Written) -> bool:
        """Tell whether this is the study of the earlier results, though it may have moved, grown or been mended."""
        earlier = written.subjects
        if not earlier:
            return True
        named = [subject for subject in earlier if subject in self.subjects]
        if written.source == self.source:
            if named or any(path in self.paths for path in written.paths):
                return True
            return any(self.digest_of(subject) in earlier.values() for subject in self.subjects)
        same = sum(earlier[subject] in (None, self.digest_of(subject)) for subject in named)
        renamed = sum(earlier[subject] in (self.digests or ()) for subject in earlier.keys() - set(named))
        return 2 * (same + renamed) > len(earlier)

    def sample(self) -> dict[str, str | None]:
        """Simulated people are not recorded, so that `weeklong demo` can use its folders again."""
        subjects = [] if self.simulated else sampled(self.subjects)
        return {subject: self.digest_of(subject) for subject in subjects}


def sampled(subjects: Collection[str]) -> list[str]:
    """Return a few of them, evenly spread."""
    return list(subjects)[:: max(math.ceil(len(subjects) / SAMPLED_SUBJECTS), 1)]


@dataclass
class Claim:
    study: StudyFiles | None
    """What is recorded when the claim ends. A command may put in one that it knows more about."""
    own: set[str] = field(default_factory=set)
    """What the command wrote earlier and nobody has changed since."""


@contextmanager
def claim_folder(
    out: Location,
    command: str,
    names: Collection[str],
    unrecorded: Callable[[Location], Written | None],
    study: StudyFiles | None = None,
) -> Iterator[Claim]:
    """Let `command` write these files and subfolders of `out` within the block, or refuse.

    Releases before 0.3 kept no record, so `unrecorded` must tell by a folder's content what they wrote there.
    """
    if out.is_file():
        raise InputError(f"{out} is a file. Give a folder to write to.")
    with only_writer(out, f"Another run is writing to {out}. Wait for it, or give another --out."):
        yield from _claimed(out, command, names, unrecorded, study)


def _claimed(
    out: Location,
    command: str,
    names: Collection[str],
    unrecorded: Callable[[Location], Written | None],
    study: StudyFiles | None,
) -> Iterator[Claim]:
    record = out / f".weeklong-{command}.json"
    if record.exists():
        written = parse(Written, record.read_versioned(FORMAT_VERSION), str(record))
    else:
        written = unrecorded(out) or Written()
    present = set(out.names())
    files = {name: digest for name, digest in written.files.items() if name in present}
    now = _digests(out, [name for name, digest in files.items() if digest])
    own = {name for name, digest in files.items() if digest == now.get(name)}

    # Some disks ignore case, so that writing report.html would replace Report.html.
    wanted = {name.casefold() for name in names}
    if taken := sorted(name for name in present - own if name.casefold() in wanted):
        why = "has been changed since it was written" if taken[0] in files else "was not written"
        raise InputError(
            f"{out / taken[0]} {why} by `weeklong {command}`, and would be lost. "
            "Move it away, or give another folder to write to."
        )
    if study and files and not study.continues(written):
        raise InputError(
            f"{out} holds the results of another study{f' ({written.source})' * bool(written.source)}, "
            "which would be lost. Give another --out, or delete that folder."
        )

    claim = Claim(study, own)

    def write_record(digests: Mapping[str, str | None]) -> None:
        kept = {name: digest for name, digest in files.items() if name not in names}
        changes: dict[str, object] = {"files": kept | dict(digests)}
        if claim.study:
            changes |= {"source": claim.study.source, "paths": sampled(claim.study.paths)}
            if claim.study.digests is not None:
                changes["subjects"] = claim.study.sample()
        record.write_json(written.model_copy(update=changes).model_dump())

    # This comes first, so that a command that is killed finds its files to be its own.
    write_record(dict.fromkeys(names))
    try:
        yield claim
    finally:
        with suppress(OSError):  # the first record still holds, and a failure of the work must not be hidden
            write_record(_digests(out, set(names) & set(out.names())))


@contextmanager
def only_writer(folder: Location, refusal: str | None = None) -> Iterator[None]:
    """Be the only process that writes to `folder`. If another does, raise the `refusal`, or with none wait for it.

    A killed process holds no lock. An object store has no locks, so there this guards one user on one machine.
    """
    if folder.is_local:
        Path(folder.path).mkdir(parents=True, exist_ok=True)
        lock = FileLock(Path(folder.path, LOCK_NAME))
    else:
        key = hashlib.sha256(f"{getpass.getuser()} {folder}".encode()).hexdigest()[:16]
        lock = FileLock(Path(tempfile.gettempdir(), f"weeklong-{key}.lock"))
    try:
        lock.acquire(timeout=0)
    except Timeout:
        if refusal:
            raise InputError(refusal) from None
        note(f"Waiting for another run that is writing to {folder}.")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def _digests(folder: Location, names: Collection[str]) -> dict[str, str | None]:
    def digest(name: str) -> str | None:
        return (folder / name).digest() if (folder / name).is_file() else None

    return dict(zip(names, in_flight(digest, names), strict=True))


def written_by_predict(folder: Location) -> Collection[str]:
    """Return the names of the results in a folder. They often lie among a study's files, and are no recordings."""
    record = own_json(folder / ".weeklong-predict.json", "files") or own_json(
        folder / ".weeklong-embed.json", "files"
    )
    return EARLIER_PREDICTION_NAMES | set(record["files"] if record else ())


def own_json(file: Location, *keys: str) -> dict | None:
    """Return the file's content if it is a JSON object of weeklong's with these keys, else None."""
    with suppress(OSError, InputError):
        stored = file.read_json()
        if isinstance(stored, dict) and {"format_version", *keys} <= stored.keys():
            return stored
    return None


def require_free(file: Location, content: bytes | None = None) -> None:
    """Refuse a single file that exists, unless it holds `content` already. Models are written this way."""
    if file.exists() and not (content is not None and file.is_file() and file.read_bytes() == content):
        raise InputError(f"{file} exists, and would be lost. Delete it, or give another --out.")
