"""Loops that Numba compiles for this processor at their first call, and keeps on disk. It needs no C compiler."""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
}


def kernel(loop: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """No index is checked, so the caller answers for the shapes. Each new array layout is compiled again."""

    @cache
    def compiled() -> Any:
        import numba  # Slow to import, and most commands run no kernel.

        try:
            return numba.njit(loop, cache=True, **OPTIONS)
        except RuntimeError:  # neither the package's folder nor the user's cache can be written
            return numba.njit(loop, **OPTIONS)

    @wraps(loop)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        return compiled()(*arguments, **keywords)

    return call
