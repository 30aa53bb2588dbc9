"""Downloading a public data set into the workspace: verified, and whole or not at all."""

import hashlib
import logging
import shutil
import tarfile
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

import pooch
from filelock import FileLock

from weeklong.datasets.catalogue import PublicDataset, RemoteFile
from weeklong.errors import InputError, WeeklongError
from weeklong.progress import ProgressBar, progress_bar
from weeklong.workspace import Workspace

MAX_DOWNLOAD_BYTES = 8 * 2**30
MAX_UNPACKED_BYTES = 16 * 2**30
MAX_MEMBERS = 100_000
TIMEOUT_S = 30

pooch.get_logger().setLevel(logging.WARNING)


def download(dataset: PublicDataset, workspace: Workspace) -> Path:
    """The data set's folder. Files that are already there, or were put in its inbox, are verified and used."""
    folder, inbox = workspace.datasets / dataset.name, workspace.datasets / "downloads" / dataset.name
    inbox.mkdir(parents=True, exist_ok=True)
    with FileLock(inbox / ".lock"):
        needed = [file for file in dataset.files if not _is_in_place(file, folder)]
        _fetch_all([file for file in needed if not _is_here(file, inbox)], inbox, dataset.name)
        if needed:
            _install(needed, inbox, folder)
    return folder


def _is_in_place(file: RemoteFile, folder: Path) -> bool:
    return any(folder.glob("*")) if _is_archive(file.name) else _is_here(file, folder)


def _is_here(file: RemoteFile, folder: Path) -> bool:
    path = folder / file.name
    if path.exists() and not _matches(file, path):
        raise InputError(
            f"{path} is not the published file: its hash differs. Delete it, or replace it with {file.url}"
        )
    return path.exists()


def _matches(file: RemoteFile, path: Path) -> bool:
    if file.git_blob_sha1 is None:
        return True
    with path.open("rb") as stream:
        digest = hashlib.file_digest(stream, lambda: hashlib.sha1(b"blob %d\0" % path.stat().st_size))
    return digest.hexdigest() == file.git_blob_sha1


def _fetch_all(files: list[RemoteFile], inbox: Path, name: str) -> None:
    for done, file in enumerate(files):
        try:
            with progress_bar(f"Downloading {file.name}", 100) as bar:
                downloader = pooch.HTTPDownloader(
                    progressbar=_Progress(file, bar), chunk_size=2**20, timeout=TIMEOUT_S
                )
                pooch.retrieve(file.url, None, file.name, inbox, downloader=downloader)
        except OSError as error:
            raise WeeklongError(
                f"Cannot download {file.name}: {error}.\n"
                f"Run `weeklong download {name}` again to go on from here. Without a connection, first put "
                f"these files in {inbox}\n"
                + "\n".join(f"  {left.name}  from {left.url}" for left in files[done:])
            ) from error
        if not _matches(file, inbox / file.name):  # pooch knows plain hashes, and not git's
            (inbox / file.name).unlink()
            raise WeeklongError(f"{file.url} gave a file with the wrong hash, which is not kept. Run again.")


@dataclass
class _Progress:
    """The progress bar that pooch updates. It also ends a download that is too large."""

    file: RemoteFile
    bar: ProgressBar
    total: int = 0
    done: int = 0

    def update(self, size: int) -> None:
        self.done += size
        if max(self.done, self.total) > MAX_DOWNLOAD_BYTES:
            raise WeeklongError(f"{self.file.url} is over 8 GB, far more than the published file.")
        self.bar.update(min(100 * self.done // self.total, 100) if self.total else 0)

    def reset(self) -> None:
        self.done = 0

    def close(self) -> None:
        """The bar ends with its block."""


def _install(files: list[RemoteFile], inbox: Path, folder: Path) -> None:
    staging = inbox / ".unpacking"
    shutil.rmtree(staging, ignore_errors=True)
    staging.mkdir()
    try:
        for file in files:
            if _is_archive(file.name):
                _unpack(inbox / file.name, staging)
            else:
                shutil.copyfile(inbox / file.name, staging / file.name)
        if folder.exists():
            for entry in staging.iterdir():
                entry.replace(folder / entry.name)
        else:
            staging.replace(folder)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    for file in files:
        if not _is_archive(file.name):
            (inbox / file.name).unlink()


def _is_archive(name: str) -> bool:
    return name.endswith((".zip", ".tar.gz"))


def _unpack(archive: Path, folder: Path) -> None:
    """Archives directly inside are unpacked too, since UCI wraps the authors' zip in its own."""
    try:
        room = MAX_UNPACKED_BYTES - _extract(archive, folder, MAX_UNPACKED_BYTES)
        for inner in [path for path in folder.rglob("*") if _is_archive(path.name)]:
            room -= _extract(inner, inner.parent, room)
            inner.unlink()
    except (zipfile.BadZipFile, tarfile.TarError, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise InputError(f"Cannot unpack {archive}: {error}. Delete it and download it again.") from error


def _extract(archive: Path, folder: Path, room_bytes: int) -> int:
    """Return the bytes written. Both libraries keep each member within the folder and within its stated size."""
    if archive.suffix == ".zip":
        with zipfile.ZipFile(archive) as zipped:
            entries = [entry for entry in zipped.infolist() if "__MACOSX/" not in entry.filename]
            size = _checked_size([entry.file_size for entry in entries], room_bytes)
            zipped.extractall(folder, entries)
    else:
        with tarfile.open(archive) as tarred:
            members = [member for member in tarred if member.isfile()]
            size = _checked_size([member.size for member in members], room_bytes)
            tarred.extractall(folder, members, filter="data")
    return size


def _checked_size(sizes: list[int], room_bytes: int) -> int:
    if not 0 < len(sizes) <= MAX_MEMBERS:
        raise ValueError(f"it holds {len(sizes):,} files, and must hold from 1 to {MAX_MEMBERS:,}")
    if sum(sizes) > room_bytes:
        raise ValueError(f"it expands to over {MAX_UNPACKED_BYTES:,} bytes")
    return sum(sizes)
