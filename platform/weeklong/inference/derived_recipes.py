"""The recipe of a model that is made from another: a student, or an encoder that is trained further."""

from collections.abc import Sequence

from weeklong.errors import InputError
from weeklong.inference.card import Card
from weeklong.progress import note
from weeklong.recipes.documents import differences
from weeklong.recipes.library import load_recipe, with_flags, with_keys
from weeklong.recipes.schema import Recipe

STUDENT_RECIPE = "student"
NEW_NETWORK_FACTOR = 4


def student_recipe(name: str | None, overrides: Sequence[str], teacher: Card) -> Recipe:
    """A student takes its teacher's input, classes and encoder. A recipe that is named brings its own encoder."""
    if teacher.kind != "classifier" or not teacher.along_stretch:
        raise InputError(
            f"--teacher is {'an encoder' if teacher.kind == 'encoder' else 'a classifier of windows'}, of the recipe "
            f"{teacher.recipe.name}. A teacher must be a classifier that runs along stretches: `builtin`, a "
            "student, or one that `weeklong evaluate --recipe free-living-built-in --register NAME` made."
        )
    usual = load_recipe(STUDENT_RECIPE)
    given = load_recipe(name) if name else usual
    if not given.is_student:
        note(f"{given.name} is not a student's recipe, so only its encoder is used.")
    recipe = teacher.recipe.model_copy(
        update={
            "name": given.name if given.is_student else f"{given.name}-student",
            "description": usual.description,
            "encoder": given.encoder if name else teacher.recipe.encoder,
            "pretrain": given.pretrain if given.is_student else usual.pretrain,
            "chosen_on": (*teacher.recipe.chosen_on, *given.chosen_on),
        }
    )
    changed = with_free_keys(recipe, overrides, "--teacher", ("encoder", "pretrain", "classifier"))
    if not (changed.is_student and changed.classifier.along_stretch):
        raise InputError("With --teacher, pretrain.method must stay student, and the classifier stretch.")
    return changed if changed.encoder == teacher.recipe.encoder else _for_new_network(changed)


def _for_new_network(recipe: Recipe) -> Recipe:
    """A student that starts from nothing gets more steps and a higher rate, unless the user has fixed them."""
    assert recipe.pretrain is not None
    train, adapt = recipe.pretrain.train, recipe.pretrain.adapt
    raised = {
        f"pretrain.train.{key}": NEW_NETWORK_FACTOR * value
        for key in ("steps", "learning_rate")
        if key in adapt and (value := getattr(train, key))
    }
    return with_keys(recipe, raised | {"pretrain.adapt": list(adapt)})


def continued_recipe(name: str | None, overrides: Sequence[str], start: Card) -> Recipe:
    """An encoder keeps its window and network. A recipe that is named brings the pretraining and the classifier."""
    if start.kind != "encoder":
        raise InputError("--from takes an encoder. To train a classifier further, give it as --teacher.")
    recipe = start.recipe
    if name:
        kept = {"window": recipe.window, "encoder": recipe.encoder}
        given = load_recipe(name)
        recipe = given.model_copy(update=kept | {"chosen_on": (*recipe.chosen_on, *given.chosen_on)})
    return with_free_keys(recipe, overrides, "--from", ("pretrain", "classifier", "window.hop_samples"))


def with_free_keys(recipe: Recipe, overrides: Sequence[str], flag: str, free: tuple[str, ...]) -> Recipe:
    changed = with_flags(recipe, overrides)
    for change in differences(recipe.model_dump(mode="json"), changed.model_dump(mode="json")):
        if not change.startswith(free):
            raise InputError(
                f"--set cannot change what {flag} has fixed ({change}). It may set {', '.join(free)}."
            )
    return changed
