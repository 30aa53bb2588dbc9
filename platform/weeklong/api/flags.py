"""A command's flags as Python's keywords."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import yaml

from weeklong.errors import needing_full_install
from weeklong.progress import note
from weeklong.tracking.invocation import invoked

Place = str | Path
Places = Place | Sequence[Place]
"""One, or a list for a flag that can be repeated."""
Pairs = Mapping[str, Any] | Sequence[str]
"""As in {"waist": "back"}, or as the command line has them: ["waist=back"]."""
Flags = ParamSpec("Flags")
Result = TypeVar("Result")


def text(place: Place | None) -> str | None:
    return None if place is None else str(place)


def texts(places: Places | None) -> list[str]:
    return [str(places)] if isinstance(places, str | Path) else list(map(str, places or ()))


def pairs(given: Pairs | None) -> list[str]:
    """Return them as KEY=VALUE."""
    if not isinstance(given, Mapping):
        return texts(given)
    return [f"{key}={value if isinstance(value, str) else _one_line(value)}" for key, value in given.items()]


def _one_line(value: Any) -> str:
    return yaml.safe_dump([value], default_flow_style=True, width=2**20).strip()[1:-1]


def run_plugins(files: Places | None) -> None:
    if files:
        from weeklong.recipes.plugins import load_plugins  # It needs PyTorch.

        load_plugins(texts(files))


def command(name: str) -> Callable[[Callable[Flags, Result]], Callable[Flags, Result]]:
    """Have a function load its plug-ins, and tell its runs and models which command line stands for the call."""

    def decorate(function: Callable[Flags, Result]) -> Callable[Flags, Result]:
        signature = inspect.signature(function)

        @wraps(function)
        def call(*arguments: Flags.args, **keywords: Flags.kwargs) -> Result:
            given = signature.bind(*arguments, **keywords).arguments
            flags = {
                key.rstrip("_"): _as_flag(value)
                for key, value in given.items()
                if value is not None and value != signature.parameters[key].default
            }
            note.cache_clear()
            with needing_full_install(), invoked(name, flags):
                run_plugins(given.get("plugin"))
                return function(*arguments, **keywords)

        return call

    return decorate


def _as_flag(value: Any) -> bool | list[str]:
    if isinstance(value, bool):
        return value
    if isinstance(value, Mapping):
        return pairs(value)
    return (
        list(map(str, value)) if isinstance(value, Iterable) and not isinstance(value, str) else [str(value)]
    )
