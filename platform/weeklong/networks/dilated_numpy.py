"""A trained dilated encoder and its head in NumPy, so that the built-in model and students run without PyTorch.

Arrays here are (time, channel). `dilated.py` is the network itself, and a test holds the two to one answer.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from weeklong.runtime.kernels import activate, kernel
from weeklong.runtime.threads import one_blas_thread

STRIDE = 5
FRAME_SAMPLES = STRIDE * STRIDE
"""A second at 25 Hz."""
QUIET_G = 0.02
STILLEST = 1e-4
"""The power of compressed movement of 1.4 mg."""
BATCH_NORM_EPSILON = 1e-5

Values = NDArray[np.float32]


def reach_frames(fine_layers: int, dilations: Sequence[int]) -> int:
    """How far to each side a frame's vector depends on the signal."""
    return 1 + -(-2 * fine_layers // STRIDE) + sum(dilations)


@dataclass(frozen=True)
class _Layer:
    """A convolution with its batch norm folded in, and ReLU."""

    matrix: Values
    bias: Values
    stride: int
    dilation: int

    @classmethod
    def of(cls, weights: Mapping[str, NDArray], name: str, stride: int = 1, dilation: int = 1) -> "_Layer":
        gain, shift, mean, variance = (
            weights[f"encoder.{name}.1.{part}"] for part in ("weight", "bias", "running_mean", "running_var")
        )
        gain = gain / np.sqrt(variance + np.float32(BATCH_NORM_EPSILON))
        matrix = np.ascontiguousarray(weights[f"encoder.{name}.0.weight"][:, :, 0].T * gain)
        return cls(matrix.reshape(-1, len(gain)), shift - mean * gain, stride, dilation)

    def __call__(self, values: Values, residual: bool = False) -> Values:
        (length, inputs), taps = values.shape, len(self.matrix) // values.shape[1]
        margin = (self.dilation * (taps - 1) + 1 - self.stride) // 2
        zeros = np.zeros((margin, inputs), np.float32)
        padded = np.concatenate([zeros, values, zeros])
        found, row = np.empty((length // self.stride, len(self.bias)), np.float32), padded.strides[0]
        patches = as_strided(padded, (len(found), taps, inputs), (self.stride * row, self.dilation * row, 4))
        # Patches that do not overlap are a matrix that BLAS reads in place.
        apart = -(-taps // self.stride) if self.dilation == 1 else 1
        for first in range(apart):
            np.matmul(patches[first::apart].reshape(-1, taps * inputs), self.matrix, out=found[first::apart])
        activate(found, self.bias)
        return np.add(found, values, out=found) if residual else found


class DilatedNetwork:
    def __init__(self, weights: Mapping[str, NDArray], fine_layers: int, dilations: Sequence[int]) -> None:
        self.reach_frames = reach_frames(fine_layers, dilations)
        self._stem, self._merge = _Layer.of(weights, "stem", STRIDE), _Layer.of(weights, "merge")
        self._fine = [_Layer.of(weights, f"fine.{at}") for at in range(fine_layers)]
        self._coarse = [_Layer.of(weights, f"coarse.{at}", dilation=own) for at, own in enumerate(dilations)]
        self._head, self._head_bias = weights["head.weight"], weights["head.bias"][:, None]

    def require_shape(self, channels: int, classes: int) -> None:
        """Raise ValueError unless the weights are those of such a network. No index is checked when it runs."""
        inputs, fine, features = channels // 3 * 7, len(self._stem.bias), len(self._merge.bias)
        found = [layer.matrix.shape for layer in (self._stem, *self._fine, self._merge, *self._coarse)]
        expected = [
            ((2 * STRIDE - 1) * inputs, fine),
            *[(STRIDE * fine, fine)] * len(self._fine),
            (2 * fine + inputs, features),
            *[(3 * features, features)] * len(self._coarse),
        ]
        if [*found, self._head.shape] != [*expected, (classes, features)]:
            raise ValueError("the layers have other sizes")

    @one_blas_thread()
    def vectors(self, samples: Values) -> Values:
        """(frame, feature) of a whole number of frames, (channel, time)."""
        (channels, length), half = samples.shape, FRAME_SAMPLES // 2
        assert channels % 3 == 0 and length % FRAME_SAMPLES == 0
        held = np.empty((channels // 3 * 4, length + 2 * half), np.float32)
        held[:channels, half:-half] = samples
        held[:channels, :half], held[:channels, -half:] = samples[:, :1], samples[:, -1:]
        axes = held[:channels].reshape(-1, 3, held.shape[1])
        np.sqrt(np.einsum("sat,sat->st", axes, axes), out=held[channels:])
        inputs = np.empty((length, channels + len(held)), np.float32)
        summary = np.empty((length // FRAME_SAMPLES, inputs.shape[1]), np.float32)
        _transform(held, inputs, summary)
        summary[:, channels:] = np.log(summary[:, channels:] + np.float32(STILLEST)) / 2 + 2

        values = self._stem(inputs)
        for layer in self._fine:
            values = layer(values, residual=True)
        steps = np.ascontiguousarray(values.reshape(len(summary), STRIDE, -1).transpose(1, 0, 2))
        values = self._merge(np.hstack([steps.sum(0) / STRIDE, steps.max(0), summary]))
        for layer in self._coarse:
            values = layer(values, residual=True)
        return values

    @one_blas_thread()
    def probabilities(self, samples: Values) -> Values:
        """(frame, class)"""
        logits = self._head @ self.vectors(samples).T + self._head_bias
        odds = np.exp(logits - logits.max(0))
        return np.ascontiguousarray((odds / odds.sum(0)).T)


@kernel
def _transform(held: Values, inputs: Values, summary: Values) -> None:
    """The axes beside the compressed movement of all of `held`; of each frame, twice their mean beside its power."""
    length, half, axes = len(inputs), FRAME_SAMPLES // 2, inputs.shape[1] - len(held)
    fives, moved = np.empty(length + 2 * half - 4, np.float32), np.empty(length, np.float32)
    for channel in range(len(held)):
        own = held[channel]
        for at in range(len(fives)):
            fives[at] = own[at] + own[at + 1] + own[at + 2] + own[at + 3] + own[at + 4]
        for at in range(length):
            total = fives[at] + fives[at + 5] + fives[at + 10] + fives[at + 15] + fives[at + 20]
            movement = own[at + half] - total * np.float32(1 / FRAME_SAMPLES)
            moved[at] = movement / np.sqrt(abs(movement) + np.float32(QUIET_G))
        for frame in range(len(summary)):
            first, total, power = frame * FRAME_SAMPLES, np.float32(0), np.float32(0)
            for step in range(FRAME_SAMPLES):
                time = np.uint64(first + step)
                inputs[time, axes + channel] = moved[time]
                power += moved[time] * moved[time]
                if channel < axes:
                    inputs[time, channel] = value = own[time + np.uint64(half)]
                    total += value
            summary[frame, axes + channel] = power / FRAME_SAMPLES
            if channel < axes:
                summary[frame, channel] = 2 * total / FRAME_SAMPLES
