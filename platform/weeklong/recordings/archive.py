"""Reading members of .7z and .zip archives.

A member is unpacked into a temporary file that has no name. So no name in an archive ever becomes a path,
and the system takes the space back even when the process is killed.
"""

import gzip
import io
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import IO, Any

from weeklong.errors import InputError, WeeklongError
from weeklong.storage import Location

MAX_MEMBERS = 10_000
MAX_MEMBER_BYTES = 2**32
"""Four times the memory of an AX6."""
MAX_EXPANSION = 200
"""Recordings shrink to between a half and a tenth."""
FREE_EXPANSION_BYTES = 2**26


class _HeadIsFullError(WeeklongError):
    """Ends the unpacking early."""


@dataclass(frozen=True)
class _Sink:
    """Where one member is written. It has the methods that py7zr calls."""

    output: IO[bytes]
    limit_bytes: int
    past_limit: WeeklongError

    def write(self, content: bytes) -> int:
        room = self.limit_bytes - self.output.tell()
        try:
            self.output.write(memoryview(content)[:room])
            self.output.flush()
        except OSError as error:
            # Not an InputError, which would mark a good recording as bad.
            raise WeeklongError(
                f"Cannot unpack into {tempfile.gettempdir()}: {error}. Set TMPDIR to a folder with more room."
            ) from error
        if len(content) > room:
            raise self.past_limit
        return len(content)

    def seek(self, offset: int, whence: int = 0) -> int:
        return self.output.seek(offset, whence)

    def close(self) -> None:
        """The output is read afterwards."""


@dataclass(frozen=True)
class Archive:
    file: Location

    def sizes(self) -> dict[str, int]:
        """The unpacked bytes of each member, in the order stored."""
        with self._opened() as archive:
            if isinstance(archive, zipfile.ZipFile):
                members = [(info.filename, info.file_size) for info in archive.infolist()]
            else:
                members = [(info.filename, info.uncompressed or 0) for info in archive.files]
        if len(members) > MAX_MEMBERS:
            raise InputError(f"{self.file} holds over {MAX_MEMBERS:,} files. Pack each subject separately.")
        if len(dict(members)) < len(members):
            raise InputError(f"{self.file} holds two files of the same name. Pack it again.")
        return dict(members)

    def head(self, name: str, size_bytes: int) -> bytes:
        """The start of a member. In a .7z this is quick only for the one stored first."""
        self._checked_sizes([name])
        head = io.BytesIO()
        with suppress(_HeadIsFullError):
            self._extract({name: _Sink(head, size_bytes, _HeadIsFullError())})
        return head.getvalue()

    @contextmanager
    def unpacked(self, names: Sequence[str]) -> Iterator[dict[str, IO[bytes]]]:
        sizes = self._checked_sizes(names)
        too_long = InputError(f"{self.file} unpacks to more than it declares. Pack it again.")
        with ExitStack() as stack:
            outputs: dict[str, IO[bytes]] = {
                name: stack.enter_context(tempfile.TemporaryFile()) for name in names
            }
            self._extract({name: _Sink(outputs[name], sizes[name], too_long) for name in names})
            if any(outputs[name].seek(0, io.SEEK_END) != sizes[name] for name in names):
                raise InputError(f"{self.file} unpacks to less than it declares. Pack it again.")
            yield outputs

    def _checked_sizes(self, names: Sequence[str]) -> dict[str, int]:
        sizes = self.sizes()
        for name in names:
            if name.startswith(("/", "\\")) or ".." in name.replace("\\", "/").split("/"):
                raise InputError(f"{self.file} holds {name!r}, a path that leads outside it. Pack it again.")
        # All members count: reaching one in a .7z means expanding those before it.
        packed_bytes, total_bytes = (
            self.file.size(),
            sum(sizes.values()),
        )
        limit_bytes = max(MAX_EXPANSION * packed_bytes, FREE_EXPANSION_BYTES)
        if total_bytes > limit_bytes or max(sizes.values()) > MAX_MEMBER_BYTES:
            raise InputError(
                f"{self.file} would expand from {packed_bytes:,} to {total_bytes:,} bytes; the limits are "
                f"{MAX_EXPANSION} times and {MAX_MEMBER_BYTES >> 30} GB a file. If you trust it, unpack it yourself."
            )
        return sizes

    def _extract(self, sinks: Mapping[str, _Sink]) -> None:
        with self._opened() as archive:
            if isinstance(archive, zipfile.ZipFile):
                for name, sink in sinks.items():
                    # zipfile expands the other methods without a bound on memory.
                    if archive.getinfo(name).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                        raise InputError(f"{self.file} is not packed with Deflate. Unpack it yourself.")
                    with archive.open(name) as member:
                        shutil.copyfileobj(member, sink, 2**18)
            else:
                archive.extract(targets=list(sinks), factory=_Sinks(sinks))

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        import py7zr  # Slow to import, and most commands open no archive.

        kind: Any = zipfile.ZipFile if self.file.path.lower().endswith(".zip") else py7zr.SevenZipFile
        with self.file.filesystem.open_input_file(self.file.path) as stream:
            try:
                with kind(io.BufferedReader(stream)) as archive:
                    yield archive
            except WeeklongError:
                raise
            except Exception as error:  # Each codec has errors of its own, and damage reaches any of them.
                if isinstance(error, py7zr.PasswordRequired) or "password required" in str(error):
                    raise InputError(f"{self.file} needs a password. Unpack it yourself.") from error
                raise InputError(
                    f"{self.file} is damaged, cut short or not an archive ({type(error).__name__}). "
                    "Copy it again, or unpack it yourself."
                ) from error


@dataclass(frozen=True)
class _Sinks:
    """What py7zr asks for a member's output, in place of opening a path."""

    by_name: Mapping[str, _Sink]

    def create(self, filename: str) -> _Sink:
        return self.by_name[filename] if filename in self.by_name else self.by_name[f"./{filename}"]


@contextmanager
def gunzipped(file: Location, on_fault: Callable[[str], None]) -> Iterator[IO[bytes]]:
    """A gzip file's content in a temporary file. Of one that is cut short or damaged, what comes before the fault."""
    with tempfile.TemporaryFile() as output:
        too_long = InputError(f"{file} unpacks to over {MAX_MEMBER_BYTES >> 30} GB. Unpack it yourself.")
        sink = _Sink(output, MAX_MEMBER_BYTES, too_long)
        try:
            for block in gunzip(file, 2**18):
                sink.write(block)
        except DamagedGzipError as error:
            sink.write(error.rest)
            if not output.tell():
                raise
            on_fault(
                f"{file.path.rpartition('/')[2]} is cut short or damaged. What could be unpacked is used."
            )
        yield output


MAX_GZIP_EXPANSION = 250
"""Beyond the first `FREE_BYTES`."""
FREE_BYTES = 2**26


class DamagedGzipError(InputError):
    """The file is cut short or damaged. `rest` is what came before the fault and has not been yielded."""

    def __init__(self, message: str, rest: bytes = b"") -> None:
        super().__init__(message)
        self.rest = rest


def gunzip(file: Location, block_bytes: int) -> Iterator[bytes]:
    """Yield the file's content in blocks of `block_bytes`; the last may be shorter."""
    with file.filesystem.open_input_file(file.path) as stored:
        allowed_bytes, block = FREE_BYTES + MAX_GZIP_EXPANSION * stored.size(), bytearray()
        source = gzip.GzipFile(fileobj=io.BufferedReader(stored, 2**20), mode="rb")
        try:
            # `read` would drop what it had unpacked when it met a fault.
            while piece := source.read1(min(block_bytes - len(block), 2**16)):
                block += piece
                if source.tell() > allowed_bytes:
                    raise InputError(
                        f"{file} expands over {MAX_GZIP_EXPANSION} times. If it is a recording, unpack it first."
                    )
                if len(block) == block_bytes:
                    yield bytes(block)
                    block.clear()
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise DamagedGzipError(
                f"{file} is not a whole gzip file ({error}). Copy it again.", bytes(block)
            ) from error
        if block:
            yield bytes(block)
