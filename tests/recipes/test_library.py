import pytest

from weeklong.errors import InputError
from weeklong.recipes.library import load_recipe, recipe_names


def test_overrides_reach_any_key():
    recipe = load_recipe(
        "simclr",
        [
            "pretrain.train.learning_rate=3e-4",
            "classifier.hidden=[64, 32]",
            "pretrain.method.first_view=[time-warp, {name: jitter, sd: 0.3}]",
            "pretrain.method.second_view.0.sd=0.1",
        ],
    )
    assert recipe.pretrain.train.learning_rate == 3e-4 and recipe.pretrain.train.batch_size == 512
    assert recipe.classifier.hidden == [64, 32]
    assert [step.name for step in recipe.pretrain.method.first_view] == ["time-warp", "jitter"]
    assert recipe.pretrain.method.second_view[0].sd == 0.1


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_extends_a_shipped_recipe(tmp_path, encoding):
    file = tmp_path / "mine.yaml"
    file.write_text("extends: simclr-hu\r\nclassifier: {dropout: 0.3}\r\n", encoding=encoding)
    recipe = load_recipe(str(file))
    assert (recipe.name, recipe.classifier.dropout, recipe.classifier.hidden) == ("mine", 0.3, [1024])


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("pretrain.train.epoch=3", "pretrain.train: unknown key 'epoch'. Did you mean 'epochs'"),
        ("pretrain.method.first_view=permute", "Did you mean 'permutation'"),
        ("pretrain.method.temperature=-1", "temperature: Input should be greater than 0"),
        ("pretrain.method.temperature=.nan", "finite"),
        ("window.samples.x=1", "there is no 'x'"),
        ("epochs", "KEY=VALUE"),
    ],
)
def test_a_wrong_override_is_explained(override, message):
    with pytest.raises(InputError, match=message):
        load_recipe("simclr", [override])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("window: {samples: 64}\nwindow: {samples: 32}", "line 2: the key 'window' is repeated"),
        ("extends: mine.yaml", "extends itself"),
        ("extends: simclear", "Did you mean 'simclr'"),
        ("window: !!python/object/apply:os.getcwd []", "line 1"),
        ("a: &a [1]\nb: *a", "aliases"),
        ("", "keys and values"),
        ("#" * 2**21, "too large"),
    ],
    ids=range(7),
)
def test_a_wrong_file_is_explained(tmp_path, content, message):
    (tmp_path / "mine.yaml").write_text(content)
    with pytest.raises(InputError, match=message):
        load_recipe(str(tmp_path / "mine.yaml"))


def test_epochs_replace_a_recipes_own_steps(tmp_path):
    (tmp_path / "mine.yaml").write_text("extends: weeklong\npretrain: {train: {epochs: 1}}")
    for recipe in (
        load_recipe("weeklong", ["pretrain.train.epochs=1"]),
        load_recipe(str(tmp_path / "mine.yaml")),
    ):
        assert recipe.pretrain.train.total_steps(windows=256) == 2 and "steps" not in recipe.pretrain.adapt


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["pretrain.train.epochs=3", "pretrain.train.steps=7"], "pretrain.train.steps is 7"),
        (["pretrain.train.min_steps=3"], "pretrain.train.min_steps is not used"),
        (["pretrain.train.momentum=0.5"], "only the optimiser sgd"),
    ],
)
def test_a_key_that_has_no_effect_is_named(flags, cause, weeklong, capsys):
    assert weeklong("recipes", "weeklong", *(f"--set={flag}" for flag in flags)) == 0
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize("order", [1, -1])
def test_the_order_of_flags_does_not_matter(order):
    method = load_recipe(
        "weeklong", ["pretrain.method.temperature=0.5", "pretrain.method=simclr"][::order]
    ).pretrain.method
    assert (method.name, method.temperature) == ("simclr", 0.5)
    for flags in (
        ["pretrain.train.steps=5", "pretrain=null"],
        ["pretrain.train.steps=5", "pretrain.train={steps: 6}"],
    ):
        with pytest.raises(InputError, match="undo each other"):
            load_recipe("weeklong", flags[::order])


@pytest.mark.parametrize("name", recipe_names())
def test_the_manuals_flag_for_training_from_scratch_works(name):
    assert load_recipe(name, ["pretrain=null"]).pretrain is None
