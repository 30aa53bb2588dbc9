"""What to search: a sweep file and its base recipe, found by name or by path."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, JsonValue, model_validator

from weeklong.errors import InputError
from weeklong.recipes.documents import parse_overrides, read_document
from weeklong.recipes.library import DEFAULT_RECIPE, load_recipe, recipe_names, with_keys
from weeklong.recipes.schema import Recipe
from weeklong.settings import Settings, parse, suggest
from weeklong.sweeps import space

FOLDER = Path(__file__).parent
DEFAULT_SPACE = "augmentations"
MAX_TRIALS = 10_000


class Asha(Settings):
    rungs: int = Field(3, ge=2, le=8)
    """How often a trial that is never stopped is probed."""
    keep_one_in: int = Field(3, ge=2, le=10)
    """Also the factor by which the steps grow from rung to rung."""


class SweepSettings(Settings):
    """The keys of a sweep file."""

    description: str = ""
    recipe: str = DEFAULT_RECIPE
    search: Literal["grid", "one-by-one", "random", "optuna"] = "grid"
    trials: int | None = Field(None, ge=1, le=MAX_TRIALS)
    asha: Asha | None = None
    space: dict[str, JsonValue] = Field(min_length=1)
    exclude: list[dict[str, JsonValue]] = []

    @model_validator(mode="after")
    def _excludes_searched_keys(self) -> Self:
        for combination in self.exclude:
            for key in combination.keys() - self.space.keys():
                raise ValueError(f"exclude: '{key}' is not in the space. {suggest(key, self.space)}")
        return self


@dataclass(frozen=True)
class Sweep:
    name: str
    base: Recipe
    settings: SweepSettings

    def tree(self) -> dict[str, Any]:
        """The space. A list directly under a key holds that key's options."""
        return {
            key: space.read(
                {"choose": value} if isinstance(value, list) else value, f"Sweep {self.name}, {key}"
            )
            for key, value in self.settings.space.items()
        }

    def allows(self, values: Mapping[str, Any]) -> bool:
        return not any(combination.items() <= values.items() for combination in self.settings.exclude)

    def recipe(self, values: Mapping[str, Any]) -> Recipe:
        return with_keys(self.base, values, f"Sweep {self.name} on recipe {self.base.name}")

    @property
    def budgets(self) -> list[int]:
        """The steps of pretraining at each probe, in proportion."""
        asha = self.settings.asha
        return [asha.keep_one_in**rung for rung in range(asha.rungs)] if asha else [1]


def sweep_names() -> list[str]:
    return sorted(file.stem for file in FOLDER.glob("*.yaml"))


def load_sweep(
    recipe: str | None,
    space_name: str | None = None,
    overrides: Sequence[str] = (),
    *,
    search: str | None = None,
    trials: int | None = None,
    asha: bool | None = None,
) -> Sweep:
    """`recipe` is a sweep, which names its base recipe, or else the base for the sweep `space_name`."""
    if recipe and _is_sweep(recipe):
        if space_name:
            raise InputError(f"--recipe {recipe} has a space of its own. Give a plain recipe with --space.")
        recipe, space_name = None, recipe
    space_name = space_name or _default_space(recipe)
    file, source = _find(space_name), f"Sweep {space_name}"
    own = parse(SweepSettings, read_document(file), source)
    flags: dict[str, Any] = {"search": search or own.search, "trials": trials or own.trials}
    if asha is not None:
        flags["asha"] = (own.asha or Asha()) if asha else None
    flags["space"] = _pinned(own.space, parse_overrides(overrides))
    settings = parse(SweepSettings, own.model_dump() | flags, source)
    named = own.recipe if own.recipe in recipe_names() else str(file.parent / Path(own.recipe).expanduser())
    return Sweep(file.stem, load_recipe(recipe or named, overrides), settings)


def _default_space(recipe: str | None) -> str:
    pretrain = load_recipe(recipe).pretrain if recipe else None
    return "neighbours" if pretrain and pretrain.method.name == "neighbours" else DEFAULT_SPACE


def _is_sweep(name_or_path: str) -> bool:
    if name_or_path in recipe_names():
        return False
    return "space" in read_document(_find(name_or_path, recipe_names()))


def _find(name_or_path: str, other_names: Sequence[str] = ()) -> Path:
    file = (
        FOLDER / f"{name_or_path}.yaml" if name_or_path in sweep_names() else Path(name_or_path).expanduser()
    )
    if not file.is_file():
        raise InputError(
            f"'{name_or_path}' is neither a sweep{' nor a recipe' * bool(other_names)} nor a file. "
            f"{suggest(name_or_path, [*sweep_names(), *other_names])}"
        )
    return file


def _pinned(searched: Mapping[str, Any], fixed: Mapping[str, Any]) -> dict[str, Any]:
    """A searched key that `--set` names has that one value."""
    for key in fixed:
        for outer in searched:
            if key.startswith(f"{outer}."):
                raise InputError(f"--set {key} would have no effect: the sweep replaces all of {outer}.")
            if {key, outer} == {f"{key.rpartition('.')[0]}.{name}" for name in ("steps", "epochs")}:
                raise InputError(f"--set {key} and the sweep's {outer} undo each other. Set {outer} instead.")
    return {key: [fixed[key]] if key in fixed else value for key, value in searched.items()}
