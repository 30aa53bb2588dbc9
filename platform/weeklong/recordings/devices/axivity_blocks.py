"""The 512-byte blocks of an Axivity .cwa file: their fields, their soundness and their samples.

The layout is the maker's (openmovementproject/openmovement).
"""

import numpy as np
from numpy.typing import NDArray

from weeklong.recordings.recording import MIN_RATE_HZ, NS_PER_S
from weeklong.runtime.kernels import kernel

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
        samples = np.empty((3, len(blocks) * CAPACITY[PACKED]), np.float32)
        _unpack_words(blocks["samples"].copy().view(np.int32).ravel(), *samples)  # a block's are not aligned
        return samples
    capacity = CAPACITY[layout]
    values = blocks["samples"].reshape(len(blocks), capacity, -1).transpose(2, 0, 1)
    scales = blocks["scales"].astype(np.int32)[:, None]
    samples = np.empty(values.shape, np.float32)
    np.multiply(values[-3:], np.ldexp(np.float32(1 / 256), -(scales >> 13)), out=samples[:3])
    if layout == WITH_GYROSCOPE:
        np.multiply(values[:3], np.ldexp(np.float32(8000 / 32768), -(scales >> 10 & 7)), out=samples[3:])
    return samples.reshape(len(samples), -1)


@kernel
def _unpack_words(words: NDArray, x: NDArray, y: NDArray, z: NDArray) -> None:
    """A word has three signed fields of 10 bits, in 1/256 g, and above them a shared exponent."""
    for at in range(len(words)):
        word, unit_g = words[at], np.float32(1 / 256)
        exponent = word >> 30 & 3
        x[at] = np.float32(np.int32(((word & 1023 ^ 512) - 512) << exponent)) * unit_g
        y[at] = np.float32(np.int32(((word >> 10 & 1023 ^ 512) - 512) << exponent)) * unit_g
        z[at] = np.float32(np.int32(((word >> 20 & 1023 ^ 512) - 512) << exponent)) * unit_g
