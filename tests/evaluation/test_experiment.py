import re
import shutil

import numpy as np
import pandas as pd
import pytest
import torch

from weeklong.errors import InputError
from weeklong.evaluation.experiment import Experiment
from weeklong.evaluation.folds import FoldRunner
from weeklong.evaluation.monitor import LabelledMonitor
from weeklong.evaluation.setup import choose_recipe
from weeklong.evaluation.splits import LabelBudget, Protocol
from weeklong.inference.card import Card
from weeklong.inference.derived_recipes import continued_recipe, student_recipe
from weeklong.inference.model import Model
from weeklong.pretraining.inputs import PretrainInputs
from weeklong.recipes.library import recipe_names
from weeklong.shards.people import fingerprints, recognise
from weeklong.storage import Location

CPU = torch.device("cpu")


@pytest.fixture(scope="module")
def tampered(cohort, shards, ingest_here, tmp_path_factory):
    """The cohort under another name, with the first subject's samples and labels changed."""
    folder = tmp_path_factory.mktemp("tampered")
    shutil.copytree(cohort, folder, dirs_exist_ok=True)
    file = folder / f"{shards.subjects[0]}.csv"
    table = pd.read_csv(file)
    table[["back_x", "thigh_z", "label"]] = table[["back_x", "thigh_z", "label"]].to_numpy()[::-1] * [
        1.1,
        0.9,
        1,
    ]
    table.to_csv(file, index=False)
    result = ingest_here(folder, tmp_path_factory.mktemp("tampered-shards"), label_codes="harth")
    assert not result.skipped
    return result.shards


@pytest.mark.thorough
@pytest.mark.parametrize("name", recipe_names())
def test_a_test_subject_gives_nothing_to_its_fold(name, tiny, shards, tampered):
    def fit(data):
        experiment = Experiment(tiny(name), data.only(data.subjects[:2]), LabelBudget(per_class=3))
        return experiment.fit(experiment.load_windows(), data.subjects[:1], CPU)

    plain, changed = fit(shards), fit(tampered)
    assert (plain.card.input, plain.card.transitions) == (changed.card.input, changed.card.transitions)
    torch.testing.assert_close(plain.state_dict(), changed.state_dict(), rtol=0, atol=0)


@pytest.mark.parametrize("name", ["simclr-hu", "free-living"])
def test_with_all_labels_a_change_reaches_the_model_only_from_a_training_subject(
    name, tiny, shards, tampered
):
    def fit(data, test_subject):
        experiment = Experiment(tiny(name), data)
        return experiment.fit(experiment.load_windows(), [test_subject], CPU)

    first, second = shards.subjects[:2]
    plain, changed = fit(shards, first), fit(tampered, first)
    assert plain.card.input == changed.card.input
    torch.testing.assert_close(plain.state_dict(), changed.state_dict(), rtol=0, atol=0)
    with pytest.raises(AssertionError):
        torch.testing.assert_close(fit(shards, second).state_dict(), fit(tampered, second).state_dict())
    if plain.card.recipe.window.normalise:
        assert fit(shards, second).card.input != fit(tampered, second).card.input


def test_a_test_subject_is_taken_out_of_the_unlabelled_data_too(tiny, shards, tampered):
    experiment = Experiment(tiny("simclr"), shards, unlabelled=(tampered,))
    model = experiment.fit(experiment.load_windows(), shards.subjects[1:2], CPU)
    assert list(recognise(model.card.seen, shards)) == [shards.subjects[0], *shards.subjects[2:]]


def test_seen_subjects_are_known_by_content_under_another_name(shards, tampered):
    assert recognise(fingerprints([shards.only(shards.subjects[1:])]), tampered) == dict.fromkeys(
        shards.subjects[1:], "signal"
    )


def test_normalisation_pools_the_samples_of_the_given_subjects(tiny, shards):
    data = shards.only(shards.subjects[:2])
    samples = np.concatenate([row.samples() for shard in data.shards for row in data.rows(shard)], axis=1)
    statistics = Card.from_data(tiny("simclr"), [data]).input
    np.testing.assert_allclose(
        [statistics.mean, statistics.std], [samples.mean(1), samples.std(1)], atol=1e-3
    )


@pytest.mark.parametrize(("name", "changed"), [("simclr", []), ("simclr-hu", [2]), ("supervised", [0, 1, 2])])
def test_only_thawed_layers_change(name, changed, tiny, shards):
    start = Model(Card.from_data(tiny("simclr"), [shards]), seed=5)
    experiment = Experiment(tiny(name), shards, model=start)
    fitted = experiment.fit(experiment.load_windows(), (), CPU)
    pairs = zip(start.encoder.blocks, fitted.encoder.blocks, strict=True)
    assert [
        i for i, (old, new) in enumerate(pairs) if not torch.equal(old[0].weight, new[0].weight)
    ] == changed


def test_a_model_fixes_its_encoder_and_a_recipe_brings_the_head(tiny, shards):
    card = Card.from_data(tiny("simclr", encoder__filters=[8, 8, 8]), [shards])
    recipe = choose_recipe("simclr-hu", ["classifier.dropout=0.2"], card)
    assert (recipe.encoder.filters, recipe.classifier.thaw, recipe.classifier.dropout) == ([8, 8, 8], 1, 0.2)
    with pytest.raises(InputError, match=r"encoder\.dropout: 0\.1 -> 0\.5"):
        choose_recipe(None, ["encoder.dropout=0.5"], card)


def test_each_running_fold_tells_its_stage_and_step(ray_cluster, tiny, shards, tmp_path, monkeypatch):
    monkeypatch.setattr("weeklong.evaluation.folds.TELL_EVERY_S", 0.05)
    experiment, shown = Experiment(tiny("simclr", pretrain__train__steps=200), shards), []
    folds = Protocol.parse("kfold:2").split(experiment.people.grouped(shards.subjects))
    runner = FoldRunner([experiment], experiment.load_windows(), folds, Location.of(tmp_path), refit=False)
    runner.show = shown.append
    assert len(list(runner)) == 2 and shown[-1] == ""
    for fold in folds:
        assert re.search(rf"fold {fold.number}: pretraining, step [\d,]+ of 200", "\n".join(shown))


@pytest.mark.parametrize("source", ["teacher", "labelled"])
def test_a_student_reads_no_label_of_the_tested_data_and_no_signal_of_a_test_subject(
    source, tiny, teacher, mixed_shards
):
    data, labelled = (
        mixed_shards.only(mixed_shards.subjects[:3]),
        mixed_shards.only(mixed_shards.subjects[2:]),
    )
    if source == "teacher":
        keys = ["pretrain.train.steps=2", "pretrain.train.batch_size=12"]
        experiment = Experiment(student_recipe(None, keys, teacher.card), data, teacher=teacher)
    else:
        experiment = Experiment(tiny("student"), data, labelled=(labelled,))
    model = experiment.fit(None, data.subjects[2:], CPU)  # None stands for the labelled windows of `data`
    digests = [shard.digest for shard in mixed_shards.shards]
    assert [digest in {one.digest for one in model.card.seen} for digest in digests] == [
        *(True, True, False),
        source == "labelled",
    ]


def test_an_encoder_is_trained_further_from_its_weights_and_remembers_whom_it_saw(tiny, shards):
    first = PretrainInputs(tiny("simclr"), [shards.only(shards.subjects[:1])]).job.train(CPU)
    job = PretrainInputs(
        continued_recipe(None, [], first.card), [shards.only(shards.subjects[1:2])], 5, first
    ).job
    assert job.build()[0].weights_digest == first.weights_digest == job.identity["start"]
    assert job.card.input == first.card.input
    assert [one.digest for one in job.card.seen] == [shard.digest for shard in shards.shards[:2]]


def test_the_monitor_probes_an_encoder_on_people_whom_the_probe_has_not_seen(tiny, shards):
    encoder = PretrainInputs(tiny("weeklong"), [shards]).job.train(CPU)
    monitor, threads = LabelledMonitor.of(shards, encoder.card), torch.get_num_threads()
    scores = monitor(encoder)
    torch.set_num_threads(threads)
    assert monitor.first_fold == shards.subjects[::2] and len(monitor.people) == 4
    assert 0.5 < scores["accuracy"] < 1 and 0 < scores["mean_average_precision"] < 1
