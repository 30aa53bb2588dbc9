"""The members of a .gt3x file. They are streamed without the archive's checks, so a file that is cut short opens."""

import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from weeklong.errors import InputError
from weeklong.recordings.archive import FREE_EXPANSION_BYTES, MAX_EXPANSION
from weeklong.recordings.format import RawFile

LOCAL_HEADER = struct.Struct("<4s4xH8xI4xHH")
BLOCK_BYTES = 2**20
MAX_MEMBERS = 16


class Member(NamedTuple):
    offset: int
    size: int | None
    """As stored. None: up to the end of the file."""
    deflated: bool


def members(file: RawFile) -> dict[str, Member]:
    with (
        file.open() as stream,
        suppress(zipfile.BadZipFile, ValueError, OSError, NotImplementedError, OverflowError),
    ):
        listing = zipfile.ZipFile(stream).infolist()[:MAX_MEMBERS]
        found = [_member_at(file, max(info.header_offset, 0), info.compress_size) for info in listing]
        if all(found) and found:
            return dict(filter(None, found))
    salvaged, offset = dict[str, Member](), 0
    while len(salvaged) < MAX_MEMBERS and (own := _member_at(file, offset, None)) and own[0] not in salvaged:
        salvaged[own[0]] = own[1]
        offset = own[1].offset + (own[1].size or 0)
    return salvaged


def content(file: RawFile, member: Member) -> Iterator[bytes]:
    """As far as it can be unpacked."""
    inflater, done, unpacked = zlib.decompressobj(-zlib.MAX_WBITS), 0, 0
    while block := file.read(member.offset + done, min(BLOCK_BYTES, (member.size or 2**62) - done)):
        done += len(block)
        if not member.deflated:
            yield block
            continue
        while block and not inflater.eof:
            try:
                text = inflater.decompress(block, BLOCK_BYTES)
            except zlib.error:
                return
            if (unpacked := unpacked + len(text)) > FREE_EXPANSION_BYTES + MAX_EXPANSION * done:
                raise InputError(f"{file.name} expands over {MAX_EXPANSION} times, which no recording does.")
            block = inflater.unconsumed_tail
            yield text


def _member_at(file: RawFile, offset: int, size: int | None) -> tuple[str, Member] | None:
    if len(head := file.read(offset, LOCAL_HEADER.size)) < LOCAL_HEADER.size:
        return None
    mark, method, own_size, name_bytes, extra_bytes = LOCAL_HEADER.unpack(head)
    if mark != b"PK\x03\x04":
        return None
    name, start = file.read(offset + len(head), name_bytes).decode("latin-1"), offset + len(head) + name_bytes
    return name.rpartition("/")[2], Member(start + extra_bytes, size or own_size or None, method != 0)
