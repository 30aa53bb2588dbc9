"""Finding and loading recipes: the shipped ones by name, the user's own by path."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from weeklong.errors import InputError
from weeklong.progress import note
from weeklong.recipes.documents import flattened, merge, parse_overrides, read_document, with_values
from weeklong.recipes.schema import Recipe
from weeklong.settings import parse, suggest
from weeklong.training.optimiser import TrainSettings

FOLDER = Path(__file__).parent
DEFAULT_RECIPE = "weeklong"
ADAPTABLE = ("steps", "batch_size", "learning_rate")


def recipe_names() -> list[str]:
    return sorted(file.stem for file in FOLDER.glob("*.yaml"))


def load_recipe(name_or_path: str, overrides: Sequence[str] = ()) -> Recipe:
    file = _find(name_or_path, Path())
    recipe = parse(Recipe, _expand(file, ()) | {"name": file.stem}, f"Recipe {name_or_path}")
    if file.parent != FOLDER:
        _note_unused(recipe, _stated(read_document(file)), name_or_path)
    return with_flags(recipe, overrides)


def with_flags(recipe: Recipe, overrides: Sequence[str]) -> Recipe:
    """Apply `--set` flags, and say which of them another key keeps from having its effect."""
    values = parse_overrides(overrides)
    changed = with_keys(recipe, values)
    _note_unused(changed, dict(flattened(values)), "--set")
    return changed


def with_keys(recipe: Recipe, values: Mapping[str, Any], source: str = "") -> Recipe:
    """Return the recipe with the given dotted keys changed."""
    document = with_values(recipe.model_dump(mode="json"), values)
    _count_in_epochs(document, dict(flattened(values)))
    keys = [key.split(".") for key in values]
    given = {key[2] for key in keys if key[:2] == ["pretrain", "train"] and len(key) > 2}
    if not {"pretrain", "pretrain.adapt"} & values.keys():
        _fix(document, [*given, *(ADAPTABLE if "pretrain.train" in values else ())])
    return parse(Recipe, document, source or f"Recipe {recipe.name} with --set")


def _count_in_epochs(document: dict[str, Any], given: Mapping[str, Any]) -> None:
    """Where `epochs` is given and `steps` is not, drop the recipe's own steps, which would replace the epochs."""
    for key in given:
        *path, last = key.split(".")
        if last == "epochs" and ".".join([*path, "steps"]) not in given:
            section: Any = document
            for name in path:
                section = section.get(name) if isinstance(section, dict) else None
            if isinstance(section, dict) and "steps" in section:
                section["steps"] = None


def _stated(document: dict[str, Any]) -> dict[str, Any]:
    """Return the keys of a recipe file, less those at their default: a printed recipe has them all."""
    defaults = TrainSettings().model_dump()
    return {key: value for key, value in flattened(document) if defaults.get(key.rpartition(".")[2]) != value}


def _note_unused(recipe: Recipe, given: Mapping[str, Any], source: str) -> None:
    """Say which of the given keys of a training have no effect, or less than it seems."""
    settled = dict(flattened(recipe.model_dump(mode="json")))
    for key in given:
        section, _, name = key.rpartition(".")
        steps, least = settled.get(f"{section}.steps"), settled.get(f"{section}.min_steps")
        if name in ("epochs", "min_steps") and steps:
            note(f"{source}: {key} is not used, since {section}.steps is {steps}. Set that to null.")
        elif name == "epochs" and least and f"{section}.min_steps" not in given:
            note(f"{source}: whatever {key} comes to, {section}.min_steps makes it at least {least} steps.")
        elif name == "momentum" and settled.get(f"{section}.optimiser") not in (None, "sgd"):
            note(f"{source}: {key} is not used, since only the optimiser sgd has it.")
        elif name == "final_rate_share" and settled.get(f"{section}.schedule") == "constant":
            note(f"{source}: {key} is not used, since the schedule is constant.")


def _fix(document: dict[str, Any], given: Sequence[str]) -> None:
    """Keep the keys that the user has set from being fitted to the job."""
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
    _count_in_epochs(merged, dict(flattened(document)))
    if (
        isinstance(own := document.get("pretrain"), dict)
        and "adapt" not in own
        and isinstance(own.get("train"), dict)
    ):
        _fix(merged, list(own["train"]))
    return merged
