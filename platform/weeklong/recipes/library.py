"""Finding and loading recipes: the shipped ones by name, the user's own by path."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from weeklong.errors import InputError
from weeklong.recipes.documents import merge, parse_overrides, read_document, with_values
from weeklong.recipes.schema import Recipe
from weeklong.settings import parse, suggest

FOLDER = Path(__file__).parent
DEFAULT_RECIPE = "weeklong"


def recipe_names() -> list[str]:
    return sorted(file.stem for file in FOLDER.glob("*.yaml"))


def load_recipe(name_or_path: str, overrides: Sequence[str] = ()) -> Recipe:
    file = _find(name_or_path, Path())
    recipe = parse(Recipe, _expand(file, ()) | {"name": file.stem}, f"Recipe {name_or_path}")
    return with_keys(recipe, parse_overrides(overrides))


def with_keys(recipe: Recipe, values: Mapping[str, Any]) -> Recipe:
    """The recipe with the given dotted keys changed."""
    return parse(
        Recipe, with_values(recipe.model_dump(mode="json"), values), f"Recipe {recipe.name} with --set"
    )


def _find(name_or_path: str, folder: Path) -> Path:
    if name_or_path in recipe_names():
        return FOLDER / f"{name_or_path}.yaml"
    file = folder / Path(name_or_path).expanduser()
    if not file.is_file():
        raise InputError(
            f"'{name_or_path}' is neither a recipe nor a file. {suggest(name_or_path, recipe_names())}"
        )
    return file.resolve()


def _expand(file: Path, extended_by: tuple[Path, ...]) -> dict[str, Any]:
    if file in extended_by:
        raise InputError(f"{file} extends itself.")
    document = read_document(file)
    document.pop("name", None)
    parent = document.pop("extends", None)
    if parent is None:
        return document
    return dict(merge(_expand(_find(str(parent), file.parent), (*extended_by, file)), document))
