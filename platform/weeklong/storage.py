"""Files on any path or URI that pyarrow's file systems open, written atomically."""

import hashlib
import json
import os
import re
import tempfile
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path, PurePath
from typing import Any, TypeVar
from urllib.parse import quote

import pyarrow as pa
from pyarrow import fs

from weeklong.errors import InputError, require_version
from weeklong.runtime.threads import map_ahead
from weeklong.uris import looks_like_uri, without_secrets

PARTIAL_SUFFIX = ".partial"
PARTIAL_NAME = re.compile(r".+\.[0-9a-f]{8}\.partial")
OBJECT_STORES = ("s3", "gcs")
READS_IN_FLIGHT = 32
Item = TypeVar("Item")
Result = TypeVar("Result")


def in_flight(read: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Yield `read` of each item in order. Several reads run at once, since any path may be on a network."""
    return map_ahead(read, items, READS_IN_FLIGHT, ahead=2 * READS_IN_FLIGHT)


def printable(name: str) -> str:
    """Return a file's name with any bytes that are not UTF-8 written as escapes. Arrow cannot open such a file."""
    return name.encode(errors="surrogateescape").decode(errors="backslashreplace")


def local_path(given: str | os.PathLike[str], what: str) -> Path:
    """Return an absolute path for something that cannot be on remote storage. `what` names it in the refusal."""
    if looks_like_uri(text := os.fspath(given)):
        raise InputError(f"{what} must be on a local disk, not {text}.")
    return Path(text).expanduser().absolute()


@lru_cache(maxsize=32)
def _remote(root_uri: str) -> tuple[fs.FileSystem, str]:
    # Arrow wants spaces and letters such as ø escaped. People write them as they are, or escaped already.
    address, mark, options = root_uri.partition("?")
    escaped = quote(re.sub(r"%(?![0-9A-Fa-f]{2})", "%25", address), safe="%/:@+=[]")
    try:
        return fs.FileSystem.from_uri(escaped + mark + options)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"Cannot open {root_uri}: {error}") from None


@dataclass(frozen=True)
class Location:
    """A file or folder. It holds only text, so it can be sent to any worker.

    Its path has forward slashes on every system, which Windows and Arrow both accept.
    """

    root: str
    parts: tuple[str, ...] = ()

    @classmethod
    def of(cls, where: "str | os.PathLike[str] | Location") -> "Location":
        if isinstance(where, Location):
            return where
        text = os.fspath(where)
        if text.startswith("file://"):
            text = _remote(text)[1]
        if looks_like_uri(text) and "://" not in text:
            raise InputError(
                f"{text} is neither a path nor a URI. A URI has two slashes, as in s3://bucket/path."
            )
        if "://" in text:
            return cls(text)
        if printable(text) != text:
            raise InputError(f"The name {printable(text)} is not in UTF-8. Rename it.")
        path = (
            where
            if isinstance(where, PurePath) and where.is_absolute()
            else Path(text).expanduser().absolute()
        )
        return cls(path.as_posix())

    def __truediv__(self, name: str) -> "Location":
        return Location(self.root, (*self.parts, *name.split("/")))

    def __str__(self) -> str:
        """The place for messages and logs: without a URI's password and options."""
        if self.is_local:
            return self.path
        return f"{self.root.partition('://')[0]}://{self.path}"

    def __repr__(self) -> str:
        return f"Location({self.root if self.is_local else without_secrets(self.root)!r}, {self.parts!r})"

    @property
    def is_local(self) -> bool:
        return "://" not in self.root

    @property
    def filesystem(self) -> fs.FileSystem:
        return fs.LocalFileSystem() if self.is_local else _remote(self.root)[0]

    @property
    def path(self) -> str:
        """The path within `filesystem`."""
        base = self.root if self.is_local else _remote(self.root)[1]
        is_top = base == "/" or base.endswith(":/")
        return base if is_top and not self.parts else "/".join([base.rstrip("/"), *self.parts])

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def parent(self) -> "Location":
        if self.parts:
            return Location(self.root, self.parts[:-1])
        address, mark, options = (self.root, "", "") if self.is_local else self.root.partition("?")
        folder = address.rpartition("/")[0]
        is_top = not folder or folder.endswith(":")  # the root, or a drive of Windows
        return Location((f"{folder}/" if is_top else folder) + mark + options)

    def relative_to(self, folder: "Location") -> str:
        """Return the path within `folder`, or the whole path if it lies elsewhere."""
        return self.path.removeprefix(folder.path.rstrip("/") + "/").lstrip("/")

    def size(self) -> int:
        """Return the file's size in bytes, or 0 if there is none."""
        return int(self.filesystem.get_file_info(self.path).size or 0)

    def stamp(self) -> str:
        """Return a text that changes whenever the file is written, replaced or renamed, without reading it."""
        if not self.is_local:
            info = self.filesystem.get_file_info(self.path)
            return f"{info.size} {info.mtime_ns}"
        found = Path(self.path).stat()
        return f"{found.st_size} {found.st_mtime_ns} {found.st_ctime_ns} {found.st_ino}"

    def exists(self) -> bool:
        return bool(self.filesystem.get_file_info(self.path).type != fs.FileType.NotFound)

    def is_file(self) -> bool:
        return bool(self.filesystem.get_file_info(self.path).is_file)

    def names(self) -> list[str]:
        """List what this folder holds. One that does not exist holds nothing."""
        if self.is_local:
            return sorted(os.listdir(self.path)) if Path(self.path).is_dir() else []  # noqa: PTH208
        found = self.filesystem.get_file_info(fs.FileSelector(self.path, allow_not_found=True))
        return sorted(entry.base_name for entry in found)

    def remove(self) -> None:
        """Delete this file, if it exists."""
        with suppress(FileNotFoundError):
            self.filesystem.delete_file(self.path)

    def remove_folder(self) -> None:
        """Delete this folder and all in it, if it exists."""
        if self.exists():
            self.filesystem.delete_dir(self.path)

    def remove_partials(self, of: str = "") -> None:
        """Delete what killed writers left in this folder, or only of one file. Nobody may be writing those."""
        for name in self.names():
            if PARTIAL_NAME.fullmatch(name) and name.startswith(of):
                (self / name).remove()

    def open(self) -> pa.NativeFile:
        """Open for reading at any position. Local files are mapped, so only what is used is read."""
        return pa.memory_map(self.path) if self.is_local else self.filesystem.open_input_file(self.path)

    def read_range(self, offset: int, size: int) -> pa.Buffer:
        with self.filesystem.open_input_file(self.path) as file:
            file.seek(offset)
            return file.read_buffer(size)

    def read_bytes(self) -> bytes:
        with self.filesystem.open_input_stream(self.path, compression=None) as stream:
            return bytes(stream.read())

    def read_json(self) -> Any:
        try:
            return json.loads(self.read_bytes())
        except ValueError as error:
            raise InputError(f"{self} is damaged: it is not JSON ({error}).") from error

    def read_versioned(self, newest: int) -> dict[str, Any]:
        """Read a JSON object whose `format_version` this release can read."""
        stored = self.read_json()
        require_version(stored.get("format_version") if isinstance(stored, dict) else None, newest, str(self))
        return dict(stored)

    def digest(self) -> str:
        """Hash this file's content."""
        with self.filesystem.open_input_stream(self.path, compression=None) as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()[:32]

    def create(self) -> AbstractContextManager[pa.NativeFile]:
        """Write a file that appears whole or not at all."""
        return self._upload() if self.filesystem.type_name in OBJECT_STORES else self._write_and_rename()

    @contextmanager
    def _upload(self) -> Iterator[pa.NativeFile]:
        """An upload is atomic. But Arrow completes one even if its writer fails, so it begins only at the end."""
        with tempfile.TemporaryDirectory(prefix="weeklong-") as folder:
            with pa.OSFile(whole := str(Path(folder, "upload")), "wb") as stream:
                yield stream
            fs.copy_files(whole, self.path, fs.LocalFileSystem(), self.filesystem, use_threads=False)

    @contextmanager
    def _write_and_rename(self) -> Iterator[pa.NativeFile]:
        """A killed writer leaves a `.partial` file."""
        filesystem = self.filesystem
        partial = f"{self.path}.{uuid.uuid4().hex[:8]}{PARTIAL_SUFFIX}"
        if self.is_local:
            Path(self.path).parent.mkdir(parents=True, exist_ok=True)
        try:
            with filesystem.open_output_stream(partial, compression=None) as stream:
                yield stream
            if self.is_local:
                with Path(partial).open("r+b") as written:
                    os.fsync(written.fileno())
            filesystem.move(partial, self.path)
        except BaseException:
            with suppress(OSError):
                filesystem.delete_file(partial)
            raise

    def write_bytes(self, content: bytes) -> None:
        with self.create() as stream:
            stream.write(content)

    def write_json(self, value: Any) -> None:
        self.write_bytes(json.dumps(value, indent=1, ensure_ascii=False, allow_nan=False).encode() + b"\n")
