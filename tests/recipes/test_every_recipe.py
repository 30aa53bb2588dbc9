"""The contract of every shipped recipe. A new one is covered with no further code."""

import pytest

from weeklong.evaluation import contract
from weeklong.methods.base import MethodSettings
from weeklong.recipes.library import load_recipe, recipe_names


def distinct(part):
    """One recipe for each way in which `part` is trained by steps."""
    recipes = map(load_recipe, reversed(recipe_names()))
    described = {recipe.model_dump_json(include={"encoder", part}): recipe.name for recipe in recipes}
    return [name for text, name in described.items() if "optimiser" in text]


PRETRAINING = [name for name in distinct("pretrain") if not load_recipe(name).is_student]
"""A student needs a teacher, and is resumed in `tests/pretraining/test_student.py`."""
IN_RECIPES = {recipe.pretrain.method.name for recipe in map(load_recipe, recipe_names()) if recipe.pretrain}


@pytest.mark.thorough
@pytest.mark.parametrize("name", recipe_names())
def test_trains_saves_loads_and_predicts(name, tiny, shards, tmp_path):
    contract.trains_saves_and_loads(tiny(name), shards, tmp_path)


@pytest.mark.parametrize("name", PRETRAINING)
def test_a_resumed_pretraining_ends_as_an_unbroken_one(name, tiny, shards, tmp_path):
    contract.resumes_exactly(tiny(name), shards, tmp_path)


@pytest.mark.thorough
@pytest.mark.parametrize("name", sorted({*distinct("pretrain"), *distinct("classifier")}))
def test_no_step_leaves_its_device_or_waits_for_it(name, tiny, shards, tmp_path):
    contract.stays_on_its_device(tiny(name), shards, tmp_path)


@pytest.mark.parametrize(
    "kind",
    [kind for name, kind in MethodSettings.kinds().items() if name not in IN_RECIPES and not kind.is_users()],
)
def test_a_method_that_no_recipe_has(kind, shards, tmp_path):
    for check in contract.checks_for(recipe := contract.recipe_with(kind)):
        check(recipe, shards, tmp_path)


@pytest.mark.parametrize("encoder", ["transformer", "deepconvlstm"])
def test_the_classifier_along_stretches_takes_any_encoder_that_gives_frames(encoder, tiny, shards, tmp_path):
    small = {"transformer": {"width": 12, "heads": 2, "layers": 1, "feed_forward": 8}}.get(encoder, {})
    recipe = tiny("free-living-scratch", encoder={"name": encoder} | small, classifier__crops__frames=8)
    contract.trains_saves_and_loads(recipe, shards, tmp_path)
