"""What to search: a sweep file and its base recipe, found by name or by path."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, JsonValue, model_validator

from weeklong.errors import InputError
from weeklong.inference.card import Card
from weeklong.inference.derived_recipes import STUDENT_RECIPE, student_recipe
from weeklong.recipes.documents import changes, parse_overrides, read_document
from weeklong.recipes.library import DEFAULT_RECIPE, load_recipe, recipe_names, with_keys
from weeklong.recipes.plugins import Parcel, name_of, users_kinds
from weeklong.recipes.schema import Recipe
from weeklong.settings import Settings, parse, suggest
from weeklong.sweeps import space

FOLDER = Path(__file__).parent
DEFAULT_SPACE, STUDENT_SPACE = "augmentations", "student-augmentations"
SPACE_OF_METHOD = {"neighbours": "neighbours", "student": STUDENT_SPACE}
MAX_TRIALS = 10_000
BUDGET_KEYS = ("steps", "epochs", "min_steps", "hours", "unlabelled_hours")
"""Set beside a sweep, these make its trials short. They have no part in `best.yaml`."""


class Asha(Settings):
    rungs: int = Field(3, ge=2, le=8)
    """How often a trial that is never stopped is scored."""
    keep_one_in: int = Field(3, ge=2, le=10)
    """Also the factor by which the steps grow from rung to rung."""


class SweepSettings(Settings):
    """The keys of a sweep file."""

    description: str = ""
    recipe: str = DEFAULT_RECIPE
    search: Literal["grid", "one-by-one", "random", "optuna"] = "grid"
    trials: int | None = Field(None, ge=1, le=MAX_TRIALS)
    repeats: int = Field(4, ge=1, le=100)
    """How often each leading trial is trained, each time with the next fold of people and the next seed."""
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
    origin: Recipe | None = None
    """The base as it was before `--set` and `--teacher`."""
    fixed: Mapping[str, Any] = field(default_factory=dict)
    """The keys of `--set`."""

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

    def full_size_document(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return the recipe file for these values, without the trials' budget. Ours are extended, and not repeated."""
        origin = self.origin or self.base
        kept = {key: value for key, value in _without_budget(self.fixed).items() if value != {}}
        before, after = (
            recipe.model_dump(mode="json", exclude={"name", "chosen_on"})
            for recipe in (origin, with_keys(with_keys(origin, kept), values))
        )
        is_ours = origin.name in recipe_names() and origin == load_recipe(origin.name)
        return {"extends": origin.name} | changes(before, after) if is_ours else after

    @property
    def plugins(self) -> Parcel:
        """The user's kinds that the space names."""
        searched = json.dumps(self.settings.space)
        return Parcel(kind for kind in users_kinds() if json.dumps(name_of(kind)) in searched)

    @property
    def budgets(self) -> list[int]:
        """The steps of pretraining at each rung, in proportion."""
        asha = self.settings.asha
        return [asha.keep_one_in**rung for rung in range(asha.rungs)] if asha else [1]


def _without_budget(values: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: _without_budget(value) if isinstance(value, dict) else value
        for key, value in values.items()
        if key.rpartition(".")[2] not in BUDGET_KEYS
    }


def sweep_names() -> list[str]:
    return sorted(file.stem for file in FOLDER.glob("*.yaml"))


def sweep_settings(name_or_path: str) -> SweepSettings | None:
    """Return the keys of a sweep, or None if this names a plain recipe."""
    if not _is_sweep(name_or_path):
        return None
    return parse(SweepSettings, read_document(_find(name_or_path)), f"Sweep {name_or_path}")


def load_sweep(
    recipe: str | None,
    space_name: str | None = None,
    overrides: Sequence[str] = (),
    *,
    search: str | None = None,
    trials: int | None = None,
    repeats: int | None = None,
    asha: bool | None = None,
    teacher: Card | None = None,
) -> Sweep:
    """`recipe` is a sweep, which names its base recipe, or else the base for the sweep `space_name`."""
    if recipe and _is_sweep(recipe):
        if space_name:
            raise InputError(f"--recipe {recipe} has a space of its own. Give a plain recipe with --space.")
        recipe, space_name = None, recipe
    space_name = space_name or (STUDENT_SPACE if teacher else _default_space(recipe))
    file, source = _find(space_name), f"Sweep {space_name}"
    own = parse(SweepSettings, read_document(file), source)
    flags: dict[str, Any] = {
        "search": search or own.search,
        "trials": trials or own.trials,
        "repeats": repeats or own.repeats,
    }
    if asha is not None:
        flags["asha"] = (own.asha or Asha()) if asha else None
    flags["space"] = _pinned(own.space, parse_overrides(overrides))
    settings = parse(SweepSettings, own.model_dump() | flags, source)
    named = own.recipe if own.recipe in recipe_names() else str(file.parent / Path(own.recipe).expanduser())
    named = recipe or named
    if teacher:
        base = student_recipe(None if named == STUDENT_RECIPE else named, overrides, teacher)
    else:
        base = load_recipe(named, overrides)
    return Sweep(file.stem, base, settings, load_recipe(named), parse_overrides(overrides))


def _default_space(recipe: str | None) -> str:
    pretrain = load_recipe(recipe).pretrain if recipe else None
    return SPACE_OF_METHOD.get(pretrain.method.name, DEFAULT_SPACE) if pretrain else DEFAULT_SPACE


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
