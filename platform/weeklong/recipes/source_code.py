"""The source code that a recipe runs, so that results are not kept once it has been edited."""

import ast
import hashlib
import sys
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from pydantic import BaseModel

FOLLOWED = tuple(
    f"weeklong.{package}."
    for package in ("augment", "classifiers", "features", "methods", "networks", "training")
)
"""Imports are followed into these packages alone. An edit to a reader or a report changes no model."""

CHANGED_SINCE_UNHASHED = ("weeklong.methods.frame_tasks",)
"""Releases before 0.3 stored no hashes. These methods have trained differently since then."""

Digests = dict[str, str]


def code_digest(*files: Path) -> str:
    return hashlib.sha256("".join(_read(file.read_bytes())[0] for file in files).encode()).hexdigest()[:12]


def source_digests(*settings: Any, modules: Iterable[str] = ()) -> Digests:
    """Hash each of our modules that defines these settings or is named, and those that they import in turn."""
    digests: Digests = {}
    waiting = [*modules, *(kind.__module__ for kind in _kinds(settings))]
    while waiting:
        if (name := waiting.pop()) not in digests and (file := _file_of(name)):
            digests[name], imported = _read(file.read_bytes())
            waiting += [other for other in imported if other.startswith(FOLLOWED)]
    return dict(sorted(digests.items()))


def edited(then: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    """Return the modules whose code differs. `then` is empty if a release before 0.3 stored it."""
    then = then or dict.fromkeys(CHANGED_SINCE_UNHASHED, "")
    return [name for name in then if now.get(name, then[name]) != then[name]]


def _kinds(value: Any) -> Iterator[type]:
    """Yield the classes of the settings within `value` that may hold code of a model."""
    if isinstance(value, BaseModel):
        yield from (kind for kind in type(value).__mro__ if kind.__module__.startswith(FOLLOWED))
        value = [inner for _, inner in value]
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        for inner in value:
            yield from _kinds(inner)


def _file_of(name: str) -> Path | None:
    """Return None for a name that is no module, such as an imported class, and for code that has no file."""
    if name in sys.modules:
        origin = getattr(sys.modules[name], "__file__", None)
    else:
        try:
            origin = getattr(find_spec(name), "origin", None)
        except ModuleNotFoundError:
            return None
    return Path(origin) if origin and origin.endswith(".py") else None


class _WithoutDocstrings(ast.NodeTransformer):
    def visit_Expr(self, node: ast.Expr) -> ast.Expr | None:
        return None if isinstance(node.value, ast.Constant) else node


@lru_cache(maxsize=512)
def _read(source: bytes) -> tuple[str, tuple[str, ...]]:
    """Return the hash of the code, without its comments, docstrings and layout, and all that it imports."""
    tree, imported = _WithoutDocstrings().visit(ast.parse(source)), []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imported += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            imported += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    return hashlib.sha256(ast.unparse(tree).encode()).hexdigest()[:12], tuple(imported)
