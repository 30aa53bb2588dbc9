"""A text file as blocks of whole lines in UTF-8."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from itertools import islice

import charset_normalizer

from weeklong.errors import InputError
from weeklong.recordings.archive import FREE_BYTES, MAX_GZIP_EXPANSION
from weeklong.storage import Location

BLOCK_CHARS = 2**22
SAMPLE_BYTES = 2**16
MAX_LINE_CHARS = 2**20
ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "cp1252"]
WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
"""The first bytes of .xlsx and .xls files, which people rename to .csv."""


def line_blocks(file: Location, encoding: str, block_chars: int = BLOCK_CHARS) -> Iterator[bytes]:
    """Yield blocks that end in a line feed. A last line without one, as in a file that was cut, is its own block."""
    with _opened(file) as stream, io.TextIOWrapper(stream, encoding, errors="replace") as text:
        read = 0
        while block := text.read(block_chars).removeprefix("\ufeff") + text.readline(MAX_LINE_CHARS):
            cut = block.rfind("\n") + 1
            if len(block) - cut >= MAX_LINE_CHARS:
                raise InputError(f"{file} has a line of over 1 MB, so it is not a table. Export it as CSV.")
            _require_sane_size(file, read := read + len(block))
            yield from (part.encode() for part in (block[:cut], block[cut:]) if part)


def encoding_of(file: Location, given: str | None, whole: bool = True, block_chars: int = BLOCK_CHARS) -> str:
    """Judge the encoding by the first lines that are not ASCII: of the `whole` file, or of its first block."""
    sample = _sample(file, file.stamp(), None if whole else block_chars // SAMPLE_BYTES + 1)
    if sample.startswith(WORKBOOKS):
        raise InputError(f"{file} is a workbook or a zip archive, not text. Save the table as CSV.")
    found = charset_normalizer.from_bytes(
        sample, cp_isolation=ENCODINGS, threshold=1, preemptive_behaviour=False
    ).best()
    return found.encoding if found and (found.bom or not given) else given or "utf_8"


@lru_cache(maxsize=16)
def _sample(file: Location, stamp: str, most: int | None) -> bytes:
    """`stamp` is only there for the cache."""
    with _opened(file) as stream:
        for number, lines in enumerate(islice(iter(lambda: stream.read(SAMPLE_BYTES), b""), most)):
            _require_sane_size(file, number * SAMPLE_BYTES)
            if b"\0" in lines or lines.startswith(WORKBOOKS):  # in UTF-16, a line feed is no place to cut
                return lines
            if not (lines := lines + stream.readline(SAMPLE_BYTES)).isascii():
                return lines
    return b""


@contextmanager
def _opened(file: Location) -> Iterator[io.BufferedReader]:
    is_packed = file.name.lower().endswith(".gz")
    with file.filesystem.open_input_stream(file.path, "gzip" if is_packed else None) as stream:
        try:
            yield io.BufferedReader(stream, 2**20)
        except OSError as error:
            if is_packed and error.errno is None:
                raise InputError(f"{file} is not a whole gzip file ({error}). Copy it again.") from error
            raise


def _require_sane_size(file: Location, read: int) -> None:
    if read > FREE_BYTES and read > FREE_BYTES + MAX_GZIP_EXPANSION * file.size():
        raise InputError(
            f"{file} expands over {MAX_GZIP_EXPANSION} times. If it is a recording, unpack it first."
        )
