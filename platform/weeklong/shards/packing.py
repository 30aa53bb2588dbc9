"""Runs of int16 values as few bytes: differences in time, split into byte planes, packed by zstd."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

_CODEC = pa.Codec("zstd", 1)


def pack(values: NDArray[np.int16]) -> bytes:
    """(..., time). Differences wrap around, and 0, -1, 1, -2 become 0, 1, 2, 3, which leaves most high bytes 0."""
    steps = values.copy(order="C")
    steps[..., 1:] -= values[..., :-1]
    folded = ((steps << 1) ^ (steps >> 15)).ravel()
    planes = np.concatenate([folded.astype(np.uint8), (folded >> 8).astype(np.uint8)])
    return bytes(_CODEC.compress(planes, asbytes=True))


def unpack(packed: pa.Buffer, series: int, length: int) -> NDArray[np.int16]:
    """(series, time)"""
    low, high = np.frombuffer(_CODEC.decompress(packed, 2 * series * length), np.uint8).reshape(2, series, -1)
    folded = high.astype(np.uint16)
    folded <<= 8
    folded |= low
    steps = (folded >> 1).view(np.int16)
    steps ^= -(folded & 1).view(np.int16)
    return np.cumsum(steps, axis=1, out=steps)
