"""Text files as blocks of whole UTF-8 lines, whatever their encoding, line ends and compression."""

import codecs
from collections import deque
from collections.abc import Iterator
from itertools import chain

import pyarrow as pa

from weeklong.errors import InputError
from weeklong.recordings.gunzip import gunzip
from weeklong.storage import Location

BLOCK_BYTES = 2**22
TAIL_BYTES = 2**12
MAX_LINE_BYTES = 2**20


def line_blocks(
    file: Location, block_bytes: int = BLOCK_BYTES, encoding: str | None = None
) -> Iterator[bytes]:
    """Blocks that end in a line feed. Bytes of a legacy code page pass through: see `decode`."""
    rest = b""
    for block in _without_mark(file, block_bytes, encoding):
        # A carriage return at the very end may be the first half of a Windows line end.
        feed = block.rfind(b"\n")
        cut = max(feed, block.rfind(b"\r", feed + 1, -1)) + 1
        if cut and cut == len(block) and not rest:
            yield _with_line_feeds(block)
        elif cut:
            yield _with_line_feeds(b"".join([rest, memoryview(block)[:cut]]))
        elif block and rest.endswith(b"\r"):
            yield _with_line_feeds(rest)
        else:
            block = rest + block
        rest = block[cut:]
        if len(rest) > MAX_LINE_BYTES:
            raise InputError(f"{file} has a line of over 1 MB, so it is not a table. Export it as CSV.")
    if rest:
        yield _with_line_feeds(rest + b"\n")


def ends_in_a_line(file: Location, encoding: str | None, block_number: int) -> bool:
    """Whether this block of `line_blocks` is a last line that has no line end, as in a file that was cut short."""
    ends = (block[-1:] for block in _without_mark(file, BLOCK_BYTES, encoding) if block)
    is_last = sum(1 for _ in line_blocks(file, encoding=encoding)) == block_number + 1
    return is_last and deque(ends, 1)[0] not in b"\r\n"


def decode(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", errors="replace")


def _with_line_feeds(text: bytes) -> bytes:
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text


def _without_mark(file: Location, block_bytes: int, encoding: str | None) -> Iterator[bytes]:
    blocks = _unpacked(file, block_bytes)
    head = next(blocks, b"")
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{file} is a workbook or a zip archive, not text. Save the table as CSV.")
    encoding = None if head.startswith(codecs.BOM_UTF8) else _wide_encoding(head) or encoding
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace") if encoding else None
    try:
        for block in chain([head.removeprefix(codecs.BOM_UTF8)], blocks):
            yield decoder.decode(block).encode() if decoder else block
    except UnicodeError as error:
        raise InputError(f"{file} is not in {encoding}. Check --encoding.") from error


def _unpacked(file: Location, block_bytes: int) -> Iterator[bytes]:
    with file.filesystem.open_input_file(file.path) as stored:
        packed = stored.read(2) == b"\x1f\x8b"
        yield from gunzip(file, block_bytes) if packed else _to_line_ends(stored, block_bytes)


def _to_line_ends(stored: pa.NativeFile, block_bytes: int) -> Iterator[bytes]:
    """Where it can, a block ends with a line, so that it need not be copied to join its neighbour's rest."""
    first, size = 0, stored.size()
    while first < size:
        stop = min(first + block_bytes, size)
        if stop < size and block_bytes > 2 * TAIL_BYTES:
            tail = stored.read_at(TAIL_BYTES, stop - TAIL_BYTES)
            stop -= len(tail) - tail.rfind(b"\n") - 1
        yield stored.read_at(stop - first, first)
        first = stop


def _wide_encoding(head: bytes) -> str | None:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if head[1:8:2] == bytes(4):
        return "utf-16-le"
    return "utf-16-be" if head[0:8:2] == bytes(4) else None
