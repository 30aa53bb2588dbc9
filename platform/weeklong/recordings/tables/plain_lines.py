"""A quick way through lines of plain decimal numbers, as most of a large table's are. It refuses all others."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from weeklong.runtime.kernels import kernel

NEWLINE, QUOTE, PLUS, MINUS, POINT, ZERO, SMALL_E, LARGE_E = b'\n"+-.0eE'
MOST_DIGITS = 18
"""They fit a whole number of 64 bits. Further decimals are far below what float32 holds."""
LARGEST_POWER = 60
POWERS = 10.0 ** np.arange(-LARGEST_POWER, LARGEST_POWER + 1)
TEXT_BYTES = 40
"""The room for a text cell, on average."""


def plain_cells(
    block: bytes,
    delimiter: str,
    width: int,
    numbers: Sequence[int],
    texts: Sequence[int],
    missing: Sequence[str],
) -> tuple[NDArray[np.float32], dict[int, pa.Array]] | None:
    """`numbers` as (column, row), and `texts` as bytes, null if `missing`. None if any line is not plain."""
    if (
        not block.endswith(b"\n")
        or len(delimiter.encode()) > 1
        or len({*numbers, *texts}) < len(numbers) + len(texts)
    ):
        return None
    content = np.frombuffer(block, np.uint8)
    rows = _count_lines(content)
    places = np.full(width, -1)
    places[[*numbers, *texts]] = np.arange(len(numbers) + len(texts))
    values = np.empty((len(numbers), rows), np.float32)
    ends, cells = (
        np.zeros((len(texts), rows + 1), np.int32),
        np.empty((len(texts), TEXT_BYTES * rows), np.uint8),
    )
    if not _scan(content, ord(delimiter), places, POWERS, values, ends, cells):
        return None
    found, absent = {}, pa.array(missing, pa.binary())
    for column, own, text in zip(texts, ends, cells, strict=True):
        array = pa.Array.from_buffers(
            pa.binary(), rows, [None, pa.py_buffer(own), pa.py_buffer(text[: own[-1]])]
        )
        # No word for a missing cell begins with a digit, which spares times and codes the search.
        if np.diff(own).min() == 0 or (text[own[:-1]] - ZERO > 9).any():
            array = pc.if_else(pc.is_in(array, absent), None, array)
        found[column] = array
    return values, found


@kernel
def _count_lines(content: NDArray) -> int:
    count = np.int32(0)
    for at in range(len(content)):
        count = np.int32(count + (content[at] == NEWLINE))
    return int(count)


@kernel
def _scan(
    content: NDArray,
    delimiter: int,
    places: NDArray,
    powers: NDArray,
    values: NDArray,
    ends: NDArray,
    cells: NDArray,
) -> bool:
    """Each loop stops at a line feed, and `content` has one for each row, so nothing beyond it is read."""
    at, one, ten, zero = np.uint64(0), np.uint64(1), np.uint64(10), np.uint64(ZERO)
    for row in range(values.shape[1]):
        for column in range(len(places)):
            place, first = places[column], at
            if 0 <= place < len(values):
                negative = content[at] == MINUS
                at += np.uint64(negative)
                first, whole, power = at, np.uint64(0), np.int64(0)
                while content[at] - zero < ten:
                    whole = whole * ten + (content[at] - zero)
                    at += one
                if at == first or at - first > 9:
                    return False
                if content[at] == POINT:
                    at += one
                    point, last = at, first + np.uint64(MOST_DIGITS + 1)
                    while at < last and content[at] - zero < ten:
                        whole = whole * ten + (content[at] - zero)
                        at += one
                    power = np.int64(point) - np.int64(at)
                    while content[at] - zero < ten:
                        if whole < 10**10:  # mostly leading zeros, so these digits matter
                            return False
                        at += one
                if content[at] == SMALL_E or content[at] == LARGE_E:
                    sign, exponent = 1 - 2 * (content[at + one] == MINUS), np.int64(0)
                    at += one + np.uint64(content[at + one] == MINUS or content[at + one] == PLUS)
                    first = at
                    while at - first < 2 and content[at] - zero < ten:
                        exponent = 10 * exponent + np.int64(content[at] - zero)
                        at += one
                    if at == first or exponent > 20:
                        return False
                    power += sign * exponent
                values[place, row] = np.int64(whole) * powers[LARGEST_POWER + power] * (1 - 2 * negative)
            else:
                while content[at] != delimiter and content[at] != NEWLINE:
                    if content[at] == QUOTE:
                        return False
                    at += one
                if place >= 0:
                    text, start = place - len(values), np.uint64(ends[place - len(values), row])
                    if start + at - first > cells.shape[1]:
                        return False
                    for offset in range(at - first):
                        cells[text, start + offset] = content[first + offset]
                    ends[text, row + 1] = start + at - first
            if content[at] != (NEWLINE if column == len(places) - 1 else delimiter):
                return False
            at += one
    return True
