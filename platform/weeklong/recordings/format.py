"""What a format is, and a file as its reader gets it."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import IO

from weeklong.recordings.recording import Findings, ReadSettings, Recording
from weeklong.storage import Location


@dataclass(frozen=True)
class RawFile:
    name: str
    """For messages."""
    open: Callable[[], AbstractContextManager[IO[bytes]]]
    """The stream may be shared with another pass, so seek before each read."""
    location: Location | None = None
    """None for what was unpacked."""

    @classmethod
    def at(cls, file: Location) -> "RawFile":
        # Not mapped: the pages of a mapped file would count as the worker's memory.
        return cls(str(file), lambda: file.filesystem.open_input_file(file.path), file)

    @classmethod
    def borrowed(cls, name: str, stream: IO[bytes]) -> "RawFile":
        """The stream stays open."""
        return cls(name, lambda: nullcontext(stream))

    def read(self, offset: int, size: int) -> bytes:
        with self.open() as stream:
            end = stream.seek(0, 2)
            stream.seek(start := min(offset, end))
            return stream.read(min(size, end - start))  # a stream may first allocate all that is asked for


@dataclass(frozen=True)
class Format:
    name: str
    endings: tuple[str, ...]
    read: Callable[[RawFile, str, ReadSettings, Findings], Recording]
    """Gets the name for a sensor that the file does not name. What it assumes or leaves out goes to the findings."""
    from_device: bool = True
    """Raw from a sensor: it is calibrated and turned by default, and may lie in an archive."""
    opens_with: bytes = b""
    """Tells it from a later format in the list that has the same ending."""
