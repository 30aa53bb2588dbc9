"""Unpacking a gzip file, with a limit on how far it may expand."""

import gzip
import io
import zlib
from collections.abc import Iterator

from weeklong.errors import InputError
from weeklong.storage import Location

MAX_EXPANSION = 250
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
        allowed_bytes, block = FREE_BYTES + MAX_EXPANSION * stored.size(), bytearray()
        source = gzip.GzipFile(fileobj=io.BufferedReader(stored, 2**20), mode="rb")
        try:
            # `read` would drop what it had unpacked when it met a fault.
            while piece := source.read1(min(block_bytes - len(block), 2**16)):
                block += piece
                if source.tell() > allowed_bytes:
                    raise InputError(
                        f"{file} expands over {MAX_EXPANSION} times. If it is a recording, unpack it first."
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
