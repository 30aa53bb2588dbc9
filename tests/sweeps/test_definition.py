import re
from itertools import product
from pathlib import Path

import pytest

from weeklong.errors import InputError
from weeklong.recipes.library import load_recipe, recipe_names
from weeklong.sweeps.definition import load_sweep, sweep_names
from weeklong.sweeps.search import Search, preview


def test_augmentations_is_the_thesis_grid():
    sweep = load_sweep("augmentations")
    methods = [sweep.recipe(trial.values).pretrain.method for trial in Search(sweep, 0)]
    found = [
        tuple("".join(step.name for step in view) for view in (m.first_view, m.second_view)) for m in methods
    ]
    in_time = ["window-slice", "time-warp", "permutation", ""]
    assert found == list(product(in_time, ["jitter", "magnitude-warp", "rotation", "scaling", ""]))[:19]


@pytest.mark.parametrize("name", sweep_names())
def test_every_trial_of_a_shipped_sweep_is_a_recipe_of_its_own(name):
    assert name not in recipe_names()
    sweep = load_sweep(name)
    recipes = [sweep.recipe(trial.values).model_dump_json() for trial in preview(sweep, 0)]
    assert len(set(recipes)) == len(recipes) >= 7


def test_the_ablation_starts_from_the_shipped_recipe_and_changes_one_key_at_a_time():
    sweep = load_sweep("ablation")
    first, *others = (trial.values for trial in Search(sweep, 0))
    assert sweep.recipe(first) == load_recipe("weeklong")
    assert [sum(values[key] != first[key] for key in first) for values in others] == [1] * 10


@pytest.mark.parametrize(("recipe", "space"), [("weeklong", "neighbours"), ("simsiam", "augmentations")])
def test_a_plain_recipe_gets_a_space_that_fits_it(recipe, space):
    assert load_sweep(recipe).name == space


def test_the_example_in_the_manual_loads(tmp_path):
    page = (Path(__file__).parents[2] / "docs/sweeps.md").read_text()
    (tmp_path / "mine.yaml").write_text(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1])
    sweep = load_sweep(str(tmp_path / "mine.yaml"))
    views = [sweep.recipe(trial.values).pretrain.method.first_view for trial in preview(sweep, 0)]
    assert {len(view) for view in views} == {1, 2}


def test_a_plain_recipe_takes_a_space_and_set_pins_a_searched_key():
    sweep = load_sweep("simsiam", "augmentations", ["pretrain.method.first_view=none", "encoder.dropout=0.3"])
    recipes = [sweep.recipe(trial.values) for trial in Search(sweep, 0)]
    assert len(recipes) == 4
    assert {(r.pretrain.method.name, r.pretrain.method.first_view, r.encoder.dropout) for r in recipes} == {
        ("simsiam", (), 0.3)
    }


def test_the_base_recipe_lies_beside_the_sweep_file(tmp_path):
    (tmp_path / "base.yaml").write_text("extends: simclr\nwindow: {samples: 64}")
    (tmp_path / "mine.yaml").write_text("recipe: base.yaml\nspace: {encoder.dropout: [0, 1e-1]}")
    sweep = load_sweep(str(tmp_path / "mine.yaml"))
    recipes = [sweep.recipe(trial.values) for trial in Search(sweep, 0)]
    assert [(recipe.window.samples, recipe.encoder.dropout) for recipe in recipes] == [(64, 0), (64, 0.1)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("space: {encoder.dropuot: [0]}", "Did you mean 'dropout'"),
        ("space: {encoder.dropout: [0.1, 7]}", "encoder.dropout"),
        ("space: {encoder.dropout: []}", "at least 1"),
        ("space: {encoder.dropout: {low: 0, high: 0.5}}", "grid cannot hold a range"),
        ("search: random\nspace: {encoder.dropout: {low: 0, high: 0.5, log: true}}", "low must be above 0"),
        ("search: random\nspace: {encoder.dropout: {low: 0.5, high: 0.1}}", "low must be under high"),
        ("search: bayes\nspace: {encoder.dropout: [0]}", "'grid', 'one-by-one', 'random' or 'optuna'"),
        ("trails: 3\nspace: {encoder.dropout: [0]}", "Did you mean 'trials'"),
        ("space: {encoder.dropout: [0]}\nexclude: [{encoder.dropout: 0}]", "excludes every"),
        ("space: {encoder.dropout: [0]}\nexclude: [{dropout: 0}]", "not in the space"),
        ("space: {" + ", ".join(f"k{n}: [1, 2, 3]" for n in range(40)) + "}", "a grid may have 10,000"),
    ],
)
def test_a_faulty_file_is_refused_before_any_work(text, message, tmp_path, weeklong, capsys):
    (tmp_path / "mine.yaml").write_text(f"recipe: simclr\n{text}")
    assert weeklong("sweep", "--recipe", tmp_path / "mine.yaml", "--out", tmp_path / "out") == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["augmentation"], "Did you mean 'augmentations'"),
        (["chains", "augmentations"], "a space of its own"),
        (["augmentations", None, ["pretrain.method.first_view.0.pieces=3"]], "no effect"),
    ],
)
def test_faulty_flags_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        load_sweep(*arguments)


def test_recipes_lists_and_prints_the_sweeps(weeklong, capsys):
    assert weeklong("recipes") == 0
    assert set(sweep_names()) < set(capsys.readouterr().out.split())
    assert weeklong("recipes", "chains") == 0
    assert "search: optuna" in capsys.readouterr().out
