"""Loops that Numba compiles for this processor at their first call, and keeps on disk. It needs no C compiler."""

from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np
from filelock import FileLock
from numpy.typing import NDArray

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
}


def kernel(loop: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compile `loop`. No index is checked, so the caller must check the shapes."""

    @cache
    def compiled() -> Any:
        import numba  # Slow to import, and most commands run no kernel.

        try:
            dispatcher: Any = numba.njit(loop, cache=True, **OPTIONS)
        except RuntimeError:  # neither the package's folder nor the user's cache can be written
            return numba.njit(loop, **OPTIONS)
        # Two processes that compile for different types or processors would give their code the same file name.
        lock = FileLock(Path(dispatcher.stats.cache_path, f"{loop.__name__}.lock"))
        dispatcher.compile = lock(dispatcher.compile)
        return dispatcher

    @wraps(loop)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        return compiled()(*arguments, **keywords)

    return call


@kernel
def activate(values: NDArray[np.float32], bias: NDArray[np.float32]) -> None:
    """Add the bias to (row, channel) and apply ReLU, in place."""
    for row in range(len(values)):
        for channel in range(len(bias)):
            values[row, channel] = max(values[row, channel] + bias[channel], np.float32(0))


def mean_and_variance(values: NDArray[np.float32]) -> NDArray[np.float32]:
    """Return the mean and the variance of (channel, part, time) over time. A constant has no variance at all."""
    found = np.empty((2, *values.shape[:2]), np.float32)
    for channel, own in enumerate(values):
        _mean_and_variance(np.require(own, np.float32, ["C", "W"]), *found[:, channel])
    return found


@kernel
def _mean_and_variance(values: NDArray, means: NDArray, variances: NDArray) -> None:
    """Values are measured from each part's first value, so that float32 suffices."""
    length = values.shape[1]
    for part in range(len(values)):
        first, total, squares = values[part, 0], np.float32(0), np.float32(0)
        for at in range(length):
            moved = values[part, at] - first
            total += moved
            squares += moved * moved
        means[part], variances[part] = (
            first + total / length,
            max(squares / length - (total / length) ** 2, 0),
        )
