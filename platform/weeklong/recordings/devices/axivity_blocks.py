"""The 512-byte blocks of an Axivity .cwa file: their fields, their soundness and their samples.

The layout is the maker's (openmovementproject/openmovement).
"""

import numpy as np
from numpy.typing import NDArray

from weeklong.recordings.recording import MIN_RATE_HZ, NS_PER_S

HEADER_BYTES = 1024
BLOCK = np.dtype(
    [
        ("marker", "S2"),
        ("length", "<u2"),
        ("fraction", "<u2"),
        ("session", "<u4"),
        ("counter", "<u4"),
        ("clock", "<u4"),
        ("scales", "<u2"),
        ("temperature", "<u2"),
        ("events", "u1"),
        ("battery", "u1"),
        ("rate", "u1"),
        ("layout", "u1"),
        ("anchor", "<i2"),
        ("count", "<u2"),
        ("samples", "<i2", 240),
        ("checksum", "<u2"),
    ]
)
PACKED, UNPACKED, WITH_GYROSCOPE = 0x30, 0x32, 0x62
CAPACITY = np.zeros(256, np.int64)
"""Samples in a full block, by layout; 0 for the layouts that we do not read."""
CAPACITY[[PACKED, UNPACKED, WITH_GYROSCOPE]] = 120, 80, 40
FRACTIONS_PER_S = 32768
"""Also the bit that says that a block has a fraction."""
TILE_BLOCKS = 256
"""Unpacked at a time, so that the temporaries stay in the processor's cache."""

Blocks = NDArray[np.void]

_MONTH_STARTS = np.arange("2000-01", "2064-02", dtype="M8[M]").astype("M8[D]").astype(np.int64)


def word_sums(blocks: Blocks) -> NDArray[np.uint16]:
    return np.asarray(blocks.view("<u2").reshape(-1, 256).sum(axis=1, dtype=np.uint16))


def rates_hz(blocks: Blocks) -> NDArray[np.float64]:
    return np.asarray(3200 / (32768 >> (blocks["rate"].astype(np.int64) & 15)))


def counts(blocks: Blocks) -> NDArray[np.int64]:
    return np.minimum(blocks["count"], CAPACITY[blocks["layout"]])


def temperatures_c(blocks: Blocks) -> NDArray[np.float32]:
    """NaN where the device gave none."""
    raw = (blocks["temperature"] & 1023).astype(np.float32)
    return np.where(raw > 0, raw * np.float32(75 / 256) - 50, np.float32("nan"))


def clocks_ns(blocks: Blocks) -> NDArray[np.int64]:
    """The whole seconds of each block's clock reading, or -1 for a block that cannot be trusted."""
    clock = blocks["clock"].astype(np.int64)
    month, day = (clock >> 22 & 15) - 1, (clock >> 17 & 31) - 1
    hour, minute, second = clock >> 12 & 31, clock >> 6 & 63, clock & 63
    months = (clock >> 26) * 12 + month.clip(0, 11)
    days = _MONTH_STARTS[months] + day
    sound = (
        (word_sums(blocks) == 0)
        & (blocks["marker"] == b"AX")
        & (blocks["length"] == BLOCK.itemsize - 4)
        & (CAPACITY[blocks["layout"]] > 0)
        & (rates_hz(blocks) >= MIN_RATE_HZ)
        & (month >= 0)
        & (month < 12)
        & (day >= 0)
        & (days < _MONTH_STARTS[months + 1])
        & (hour < 24)
        & (minute < 60)
        & (second < 60)
    )
    return np.where(sound, (days * 86_400 + hour * 3600 + minute * 60 + second) * NS_PER_S, -1)


def unpack(blocks: Blocks) -> NDArray[np.float32]:
    """(channel, time) of blocks of one layout, each as if full: acceleration, then any gyroscope."""
    layout = blocks["layout"][0]
    if layout == PACKED:
        return _unpack_words(blocks["samples"])
    capacity = CAPACITY[layout]
    values = blocks["samples"].reshape(len(blocks), capacity, -1).transpose(2, 0, 1)
    scales = blocks["scales"].astype(np.int32)[:, None]
    samples = np.empty(values.shape, np.float32)
    np.multiply(values[-3:], np.ldexp(np.float32(1 / 256), -(scales >> 13)), out=samples[:3])
    if layout == WITH_GYROSCOPE:
        np.multiply(values[:3], np.ldexp(np.float32(8000 / 32768), -(scales >> 10 & 7)), out=samples[3:])
    return samples.reshape(len(samples), -1)


def _unpack_words(halves: NDArray[np.int16]) -> NDArray[np.float32]:
    samples = np.empty((3, len(halves), CAPACITY[PACKED]), np.float32)
    for first in range(0, len(halves), TILE_BLOCKS):
        # A copy, because the words of a block are not aligned.
        words = halves[first : first + TILE_BLOCKS].copy().view("<u4")
        # The float 2^(exponent - 8 - 22), made from its bits. The 22 undoes the shifts below.
        unit = words >> 30
        unit += 127 - 8 - 22
        unit <<= 23
        field = np.empty_like(words)
        for axis, tile in enumerate(samples[:, first : first + TILE_BLOCKS]):
            # At the top of the word, the 10 bits have their sign in the right place.
            np.left_shift(words, 22 - 10 * axis, out=field)
            if axis:
                field &= 0xFFC00000
            tile[...] = field.view(np.int32)
            tile *= unit.view(np.float32)
    return samples.reshape(3, -1)
