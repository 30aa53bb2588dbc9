"""The small network that names a sensor's place and turn from ten seconds of signal. It runs in NumPy."""

import hashlib
import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import safetensors.numpy
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from weeklong.errors import InputError, require_version
from weeklong.prepare.mounting.turns import AFTER, PLACES, TURNS
from weeklong.prepare.settings import RULES
from weeklong.runtime.kernels import activate, kernel
from weeklong.settings import suggest

FORMAT_VERSION = 1
FOLDER = Path(__file__).parent
NEWEST = "mounting-1"
SAMPLES = 125
"""An epoch at 12.5 Hz."""
QUIET_G = 0.02
CONVOLUTIONS = ((6, 32, 7), (32, 32, 5), (32, 48, 5))
"""Inputs, outputs and kernel of each. They have a stride of 2 and no padding."""
HIDDEN = 96
SHAPES = {
    **{
        f"convolution{at}": (inputs * kernel + 1, outputs)
        for at, (inputs, outputs, kernel) in enumerate(CONVOLUTIONS)
    },
    "hidden": (CONVOLUTIONS[-1][1] + 3 + 1, HIDDEN),
    "output": (HIDDEN + 1, len(PLACES) * len(TURNS)),
}
"""Each layer is one matrix, whose last row is the bias."""
MAX_BYTES = 2**22
WINDOWS_AT_ONCE = 16


def upright_views(means_g: NDArray) -> NDArray[np.intp]:
    """Return the four turns (window, 4) after which gravity reads most on -x."""
    return np.argsort(means_g @ TURNS[:, 0].T, axis=1, kind="stable")[:, :4]


def _mean(values: NDArray[np.float32]) -> NDArray[np.float32]:
    """Average over the middle axis, where a product is several times quicker than `mean`."""
    return np.full(values.shape[1], 1 / values.shape[1], np.float32) @ values


def features(windows: NDArray[np.float32]) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """Return the signal of windows (window, time, axis) beside its compressed movement, and its mean."""
    assert windows.shape[2] == 3
    means_g, values = _mean(windows), np.empty((*windows.shape[:2], 6), np.float32)
    _beside_movement(
        np.ascontiguousarray(windows), means_g, values.reshape(len(values), 6 * windows.shape[1])
    )
    return values, means_g


@kernel
def _beside_movement(windows: NDArray, means_g: NDArray, values: NDArray) -> None:
    for window in range(len(windows)):
        own, means = windows[window].ravel(), (means_g[window, 0], means_g[window, 1], means_g[window, 2])
        for at in range(windows.shape[1]):
            for axis in range(3):
                movement = own[3 * at + axis] - means[axis]
                values[window, 6 * at + axis] = own[3 * at + axis]
                values[window, 6 * at + 3 + axis] = movement / np.sqrt(abs(movement) + np.float32(QUIET_G))


@dataclass(frozen=True)
class MountingNetwork:
    layers: dict[str, NDArray[np.float32]]

    @property
    def content(self) -> bytes:
        return safetensors.numpy.save(self.layers | {"format_version": np.array([FORMAT_VERSION])})

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.content).hexdigest()[:16]

    def __call__(self, windows: NDArray[np.float32]) -> NDArray[np.float32]:
        """Probabilities (window, place, turn) of windows (window, time, axis).

        Each is judged in its four upright views, so a turned sensor gets exactly the same answers, turned.
        """
        logits = np.zeros((len(windows), len(PLACES), len(TURNS)), np.float32)
        for first in range(0, len(windows), WINDOWS_AT_ONCE):
            some, sums = windows[first : first + WINDOWS_AT_ONCE], logits[first : first + WINDOWS_AT_ONCE]
            views = upright_views(_mean(some))
            upright = (some[:, None] @ TURNS[views].swapaxes(2, 3)).reshape(-1, *some.shape[1:])
            found = self.logits(upright).reshape(*views.shape, *sums.shape[1:])
            sums += np.take_along_axis(found, AFTER.T[views].argsort(2)[:, :, None], 3).mean(1)
        odds = np.exp(logits - logits.max((1, 2), keepdims=True))
        return odds / odds.sum((1, 2), keepdims=True)

    def logits(self, upright: NDArray[np.float32]) -> NDArray[np.float32]:
        values, means_g = features(upright)
        for at, (inputs, _, taps) in enumerate(CONVOLUTIONS):
            patches = sliding_window_view(values.reshape(len(values), -1), taps * inputs, 1)
            values = self._hidden(f"convolution{at}", patches[:, :: 2 * inputs])
        output = self.layers["output"]
        return self._hidden("hidden", np.hstack([_mean(values), means_g])) @ output[:-1] + output[-1]

    def _hidden(self, name: str, values: NDArray[np.float32]) -> NDArray[np.float32]:
        layer = self.layers[name]
        activate(found := values.reshape(-1, values.shape[-1]) @ layer[:-1], layer[-1])
        return found.reshape(*values.shape[:-1], -1)


def is_built_in(name: str) -> bool:
    return bool(re.fullmatch(r"mounting-\d{1,9}", name))


def load_network(name_or_file: str) -> MountingNetwork:
    file = FOLDER / f"{name_or_file}.safetensors" if is_built_in(name_or_file) else Path(name_or_file)
    if not file.is_file():
        known = suggest(name_or_file, [own.stem for own in FOLDER.glob("*.safetensors")])
        raise InputError(f"The mounting network {name_or_file} is neither built in nor a file. {known}")
    if file.stat().st_size > MAX_BYTES:
        raise InputError(f"{file} is over {MAX_BYTES >> 20} MiB, too large for a mounting network.")
    return _read(file, file.stat().st_mtime_ns)


def lasting_name(setting: str | None) -> str | None:
    """Name a file by its whole path, which workers and models can use too. One that is no network is refused."""
    load_network(network_name(setting))
    return (
        setting
        if setting in (None, RULES) or is_built_in(str(setting))
        else str(Path(str(setting)).absolute())
    )


def network_name(setting: str | None) -> str:
    """Under the rules, the newest network still reports what they miss."""
    return NEWEST if setting is None or setting == RULES else setting


@lru_cache(maxsize=4)
def _read(file: Path, modified_ns: int) -> MountingNetwork:
    try:
        layers = safetensors.numpy.load(file.read_bytes())
    except (safetensors.SafetensorError, KeyError) as error:
        raise InputError(f"{file} is damaged, or not from `weeklong learn-mounting` ({error}).") from error
    version = layers.pop("format_version", np.zeros(0)).ravel().tolist()
    require_version(next(iter(version), None), FORMAT_VERSION, str(file))
    if {name: layer.shape for name, layer in layers.items()} != SHAPES:
        raise InputError(f"{file} is no mounting network. Make one with `weeklong learn-mounting`.")
    return MountingNetwork(layers)
