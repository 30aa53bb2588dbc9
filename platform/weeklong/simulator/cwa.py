"""Writing what an AX3 writes when it is set up as in HUNT4: packed samples, 50 Hz, 8 g."""

import struct

import numpy as np
from numpy.typing import NDArray

from weeklong.recordings.devices.axivity_blocks import (
    BLOCK,
    CAPACITY,
    FRACTIONS_PER_S,
    HEADER_BYTES,
    PACKED,
    Blocks,
    word_sums,
)
from weeklong.recordings.recording import NS_PER_S

RATE_CODE, RATE_HZ, RANGE_G = 0x49, 50, 8
SESSION = 1


def cwa_header(serial: int) -> bytes:
    header = bytearray(HEADER_BYTES)
    # The planned start and stop mean "always".
    struct.pack_into(
        "<2sHBHIHII", header, 0, b"MD", HEADER_BYTES - 4, 0, serial, SESSION, 0xFFFF, 0, 2**32 - 1
    )
    header[36] = RATE_CODE
    header[64:512] = b" " * 448
    return bytes(header)


def packed_blocks(
    samples: NDArray[np.floating],
    numbers: NDArray[np.int64],
    clock_ns: NDArray[np.int64],
    temperature_c: NDArray[np.floating],
) -> Blocks:
    """`samples` is (3, time) in g and fills the blocks. `clock_ns` is the time of each block's first."""
    blocks = np.zeros(len(numbers), BLOCK)
    blocks["marker"], blocks["length"] = b"AX", BLOCK.itemsize - 4
    blocks["session"], blocks["counter"], blocks["battery"] = SESSION, numbers, 200
    blocks["rate"], blocks["layout"], blocks["count"] = RATE_CODE, PACKED, CAPACITY[PACKED]
    fraction = clock_ns % NS_PER_S * FRACTIONS_PER_S // NS_PER_S
    blocks["clock"], blocks["fraction"] = _clock_words(clock_ns // NS_PER_S), FRACTIONS_PER_S + fraction
    blocks["anchor"] = -(fraction * RATE_HZ // FRACTIONS_PER_S)
    blocks["temperature"] = np.rint((temperature_c + 50) * 256 / 75)
    blocks["samples"] = _sample_words(samples).view("<i2").reshape(len(blocks), -1)
    blocks["checksum"] = -word_sums(blocks)
    return blocks


def _clock_words(seconds: NDArray[np.int64]) -> NDArray[np.int64]:
    days = (seconds // 86_400).astype("M8[D]")
    months = days.astype("M8[M]")
    year, month = np.divmod(months.astype(np.int64), 12)
    date = (year - 30) << 26 | (month + 1) << 22 | ((days - months).astype(np.int64) + 1) << 17
    return np.asarray(date | (seconds // 3600 % 24) << 12 | (seconds // 60 % 60) << 6 | seconds % 60)


def _sample_words(samples: NDArray[np.floating]) -> NDArray[np.uint32]:
    steps = (samples * 256).clip(-256 * RANGE_G, 256 * RANGE_G - 4)
    largest = np.abs(steps).max(axis=0)
    exponent = (largest > 511).astype(np.int32) + (largest > 1022)
    x, y, z = np.rint(np.ldexp(steps, -exponent)).astype(np.int32) & 1023
    return np.asarray((x | y << 10 | z << 20 | exponent << 30).view(np.uint32))
