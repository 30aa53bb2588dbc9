"""The base of all typed settings: unknown keys are refused, and kinds are chosen by name."""

import difflib
import importlib
import pkgutil
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from importlib.metadata import entry_points
from typing import Any, ClassVar, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from weeklong.errors import InputError

PLUGIN_GROUP = "weeklong.plugins"


def suggest(word: object, known: Iterable[str]) -> str:
    """A sentence that names the nearest known word, or all of them."""
    options = sorted(known)
    nearest = difflib.get_close_matches(str(word), options, n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(options)}."


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, validate_default=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, value: Any) -> Any:
        if isinstance(value, Mapping):
            for key in value:
                if key not in cls.model_fields:
                    raise ValueError(f"unknown key '{key}'. {suggest(key, cls.model_fields)}")
        return value


class Choice(Settings):
    """Settings of one of several kinds, told apart by `name`.

    A family subclasses this and sets `package`. Each kind subclasses the family, in a module of that
    package or in a plug-in, and gives `name` a default; nothing else registers it. A bare name stands for its defaults.
    """

    package: ClassVar[str]
    name: str

    @classmethod
    def kinds(cls) -> dict[str, Any]:
        _import_modules(cls.package)
        found: dict[str, Any] = {}
        for kind in cls.__subclasses__():
            field = kind.model_fields["name"]
            for name, own in (kind.kinds() | ({} if field.is_required() else {field.default: kind})).items():
                # Of the user's, the one that was defined last holds a name. None can take one of ours.
                if name not in found or found[name].is_users():
                    found[name] = own
        return found

    @classmethod
    def is_users(cls) -> bool:
        return not cls.__module__.startswith("weeklong.")

    @model_validator(mode="wrap")
    @classmethod
    def _choose_kind(cls, value: Any, validate: Any) -> Any:
        if isinstance(value, str):
            value = {"name": value}
        if not cls.model_fields["name"].is_required() or not isinstance(value, Mapping):
            return validate(value)
        kinds, name = cls.kinds(), value.get("name")
        if isinstance(name, str) and name not in kinds:
            load_installed_plugins()
            kinds = cls.kinds()
        if not isinstance(name, str) or name not in kinds:
            raise ValueError(f"unknown name '{name}'. {suggest(name, kinds)}")
        return kinds[name].model_validate(value)


@cache
def _import_modules(package: str) -> None:
    for module in pkgutil.iter_modules(getattr(importlib.import_module(package), "__path__", [])):
        importlib.import_module(f"{package}.{module.name}")


@cache
def load_installed_plugins() -> None:
    """Import the modules that installed packages offer as plug-ins."""
    for entry in entry_points(group=PLUGIN_GROUP):
        try:
            entry.load()
        except Exception as error:
            raise InputError(
                f"The installed plug-in {entry.name} ({entry.value}) failed: {error!r}. Mend it, or uninstall it."
            ) from error


S = TypeVar("S", bound=BaseModel)


def parse(kind: type[S], value: Any, source: str) -> S:
    """Validate `value`; any fault becomes one message that names `source` and the keys."""
    try:
        return kind.model_validate(value)
    except ValidationError as error:
        raise InputError(f"{source}: {_faults(error, str)}") from None


def parse_flags(kind: type[S], values: Mapping[str, Any]) -> S:
    """The same for keys that the user gave as flags, such as `rate_hz` as --rate."""
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        raise InputError(_faults(error, flag_of)) from None


def flag_of(key: str) -> str:
    return f"--{key.removesuffix('_hz').removesuffix('_mg').replace('_', '-')}"


def _faults(error: ValidationError, spell: Callable[[str], str]) -> str:
    return "; ".join(
        f"{spell('.'.join(map(str, fault['loc'])))}: {fault['msg'].removeprefix('Value error, ')}".lstrip(
            ": "
        )
        for fault in error.errors()[:5]
    )


def unset(default: Any) -> Any:
    """A key that is left out of stored settings until it is set, so that those of release 0.1.0 stay the same."""
    return Field(default, exclude_if=lambda value: value == default)
