"""The user's own methods, encoders, classifiers and augmentations, and how they reach Ray's workers.

A class becomes a kind by subclassing its family, so a plug-in only has to be run. A plug-in file is not left among
the imported modules. Ray therefore sends its classes whole, as it does a notebook's, and no worker needs the file.
"""

import hashlib
import inspect
import runpy
import sys
from collections.abc import Iterable, Iterator, Mapping
from importlib.metadata import packages_distributions
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle
from pydantic import BaseModel

from weeklong.augment.base import Augmentation
from weeklong.classifiers.base import ClassifierSettings
from weeklong.errors import InputError
from weeklong.methods.base import MethodSettings
from weeklong.networks.base import EncoderSettings
from weeklong.recipes.source_code import code_digest
from weeklong.settings import Choice, load_installed_plugins

FAMILIES: dict[str, type[Choice]] = {
    "method": MethodSettings,
    "encoder": EncoderSettings,
    "classifier": ClassifierSettings,
    "augmentation": Augmentation,
}


class Origin(NamedTuple):
    """Where a kind of the user's comes from."""

    name: str
    """The name of its file or package."""
    digest: str
    """A hash of its code."""


_ORIGINS: dict[type, Origin] = {}
"""Of the kinds that came from a plug-in file, or from another process. Holding them here keeps them known."""
_DEFINED_HERE: set[type] = set()


def load_plugins(files: Iterable[str | Path]) -> list[type[Choice]]:
    """Run these Python files, and return the kinds that they define."""
    return [kind for file in files for kind in _load(Path(file).expanduser())]


def _load(file: Path) -> list[type[Choice]]:
    if not file.is_file():
        raise InputError(f"The plug-in {file} does not exist. Give a Python file.")
    module = f"plugin_{file.stem}"
    try:
        defined = runpy.run_path(str(file), run_name=module)
    except Exception as error:
        lines = [frame.lineno for frame in inspect.trace() if frame.filename == str(file)]
        where = f", line {lines[-1]}" if lines else ""
        raise InputError(f"The plug-in {file}{where} failed: {type(error).__name__}: {error}") from error
    kinds = [
        kind
        for kind in defined.values()
        if inspect.isclass(kind) and issubclass(kind, Choice) and kind.__module__ == module and name_of(kind)
    ]
    if not kinds:
        raise InputError(
            f"The plug-in {file} defines no method, encoder, classifier or augmentation. Subclass one's settings, "
            'and give it a line such as `name: str = "mine"`.'
        )
    for kind in kinds:
        if kind is not FAMILIES[family_of(kind)].kinds()[name_of(kind)]:
            raise InputError(
                f"The plug-in {file} takes the name '{name_of(kind)}', which is in use. Choose another."
            )
    _ORIGINS.update(dict.fromkeys(kinds, Origin(file.name, code_digest(file))))
    return kinds


def name_of(kind: type[Choice]) -> str:
    """Return the name by which a recipe chooses this kind. It is empty for a class that is only a base."""
    field = kind.model_fields["name"]
    return "" if field.is_required() else field.default


def family_of(kind: type[Choice]) -> str:
    return next(name for name, family in FAMILIES.items() if issubclass(kind, family))


def users_kinds() -> list[type[Choice]]:
    """List the kinds of all plug-ins that are loaded or installed."""
    load_installed_plugins()
    return [kind for family in FAMILIES.values() for kind in family.kinds().values() if kind.is_users()]


def kinds_within(value: Any) -> Iterator[type[Choice]]:
    """Yield the user's kinds among these settings."""
    if isinstance(value, Choice) and value.is_users():
        yield type(value)
    if isinstance(value, BaseModel):
        value = [inner for _, inner in value]
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        for inner in value:
            yield from kinds_within(inner)


def origin_of(kind: type[Choice]) -> Origin:
    if kind in _ORIGINS:
        return _ORIGINS[kind]
    _DEFINED_HERE.add(kind)
    top = kind.__module__.partition(".")[0]
    file = Path(getattr(sys.modules.get(top), "__file__", None) or "")
    if not file.is_file():  # A notebook has no file, so its class is hashed with all that it refers to.
        return Origin("a notebook", hashlib.sha256(cloudpickle.dumps(kind)).hexdigest()[:12])
    if file.name != "__init__.py":
        return Origin(file.name, code_digest(file))
    package = packages_distributions().get(top, [top])[0]
    return Origin(f"the package {package}", code_digest(*sorted(file.parent.rglob("*.py"))))


def plugin_digests(*settings: Any) -> dict[str, str]:
    """Hash the user's code that these settings run, by the names of its kinds."""
    return {
        f"the {family_of(kind)} {name_of(kind)}": origin_of(kind).digest for kind in kinds_within(settings)
    }


class Parcel:
    """Takes kinds along in a pickle, so that the process which opens it knows them by name, and knows their origin."""

    def __init__(self, kinds: Iterable[type[Choice]]) -> None:
        self._kinds = list(kinds)

    def __getstate__(self) -> list[tuple[type[Choice], Origin]]:
        return [(kind, origin_of(kind)) for kind in self._kinds]

    def __setstate__(self, origins: list[tuple[type[Choice], Origin]]) -> None:
        self._kinds = [kind for kind, _ in origins]
        _ORIGINS.update({kind: origin for kind, origin in origins if kind not in _DEFINED_HERE})
