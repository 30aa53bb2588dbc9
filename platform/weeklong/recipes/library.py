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
ADAPTABLE = ("steps", "batch_size", "learning_rate")


def recipe_names() -> list[str]:
    return sorted(file.stem for file in FOLDER.glob("*.yaml"))


def load_recipe(name_or_path: str, overrides: Sequence[str] = ()) -> Recipe:
    file = _find(name_or_path, Path())
    recipe = parse(Recipe, _expand(file, ()) | {"name": file.stem}, f"Recipe {name_or_path}")
    return with_keys(recipe, parse_overrides(overrides))


def with_keys(recipe: Recipe, values: Mapping[str, Any]) -> Recipe:
    """The recipe with the given dotted keys changed."""
    document = with_values(recipe.model_dump(mode="json"), values)
    keys = [key.split(".") for key in values]
    given = {key[2] for key in keys if key[:2] == ["pretrain", "train"] and len(key) > 2}
    if not {"pretrain", "pretrain.adapt"} & values.keys():
        _fix(document, [*given, *(ADAPTABLE if "pretrain.train" in values else ())])
    return parse(Recipe, document, f"Recipe {recipe.name} with --set")


def _fix(document: dict[str, Any], given: Sequence[str]) -> None:
    """What the user has set no longer follows the job."""
    if isinstance(pretrain := document.get("pretrain"), dict) and isinstance(pretrain.get("adapt"), list):
        fixed = [*given, "steps"] if "epochs" in given else given
        pretrain["adapt"] = [key for key in pretrain["adapt"] if key not in fixed]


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
    merged = dict(merge(_expand(_find(str(parent), file.parent), (*extended_by, file)), document))
    if (
        isinstance(own := document.get("pretrain"), dict)
        and "adapt" not in own
        and isinstance(own.get("train"), dict)
    ):
        _fix(merged, list(own["train"]))
    return merged
