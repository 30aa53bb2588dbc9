"""Files on any path or URI that pyarrow's file systems open, written atomically."""

import json
import os
import re
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

import pyarrow as pa
from pyarrow import fs

from weeklong.errors import InputError, require_version

PARTIAL_SUFFIX = ".partial"
READS_IN_FLIGHT = 32
Item = TypeVar("Item")
Result = TypeVar("Result")


def in_flight(read: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """`read` of each item, in order, with several under way. A path does not tell whether a network is behind it."""
    with ThreadPoolExecutor(READS_IN_FLIGHT) as pool:
        waiting: deque[Future[Result]] = deque()
        for item in items:
            waiting.append(pool.submit(read, item))
            if len(waiting) == 2 * READS_IN_FLIGHT:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


@lru_cache(maxsize=32)
def _remote(root_uri: str) -> tuple[fs.FileSystem, str]:
    try:
        return fs.FileSystem.from_uri(root_uri)
    except (pa.ArrowException, OSError) as error:
        shown = _without_secrets(root_uri)
        raise InputError(f"Cannot open {shown}: {str(error).replace(root_uri, shown)}") from None


def _without_secrets(uri: str) -> str:
    """Without the user, the password and the options, any of which may be a key."""
    return re.sub(r"://.*@", "://", uri).partition("?")[0]


@dataclass(frozen=True)
class Location:
    """A file or folder. It holds only text, so it can be sent to any worker."""

    root: str
    parts: tuple[str, ...] = ()

    @classmethod
    def of(cls, where: "str | os.PathLike[str] | Location") -> "Location":
        if isinstance(where, Location):
            return where
        text = os.fspath(where)
        if text.startswith("file://"):
            text = _remote(text)[1]
        return cls(text if "://" in text else str(Path(text).expanduser().absolute()))

    def __truediv__(self, name: str) -> "Location":
        return Location(self.root, (*self.parts, *name.split("/")))

    def __str__(self) -> str:
        """The place for messages and logs: without a URI's password and options."""
        if self.is_local:
            return self.path
        return f"{self.root.partition('://')[0]}://{self.path}"

    def __repr__(self) -> str:
        return f"Location({self.root if self.is_local else _without_secrets(self.root)!r}, {self.parts!r})"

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
        return "/".join([base.rstrip("/"), *self.parts]) or "/"

    def exists(self) -> bool:
        return bool(self.filesystem.get_file_info(self.path).type != fs.FileType.NotFound)

    def names(self) -> list[str]:
        """What this folder holds; nothing if it does not exist."""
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

    def remove_partials(self) -> None:
        """Delete what killed writers left in this folder. Nobody may be writing to it."""
        for name in self.names():
            if name.endswith(PARTIAL_SUFFIX):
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
        """A JSON object whose `format_version` this release can read."""
        stored = self.read_json()
        require_version(stored.get("format_version") if isinstance(stored, dict) else None, newest, str(self))
        return dict(stored)

    @contextmanager
    def create(self) -> Iterator[pa.NativeFile]:
        """Write a file that appears whole or not at all. A killed writer leaves a `.partial` file."""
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
