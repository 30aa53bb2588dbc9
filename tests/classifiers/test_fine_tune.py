from dataclasses import replace

import numpy as np
import pytest
import torch

from weeklong.classifiers.fitting import oversample
from weeklong.classifiers.probe import fit_probe
from weeklong.errors import InputError
from weeklong.evaluation.experiment import Experiment
from weeklong.evaluation.splits import LabelBudget
from weeklong.inference.model import Model
from weeklong.pretraining.job import PretrainJob
from weeklong.recipes.library import load_recipe, with_keys
from weeklong.shards.windows import load_windows

CPU = torch.device("cpu")


def test_the_twin_differs_in_nothing_but_pretraining():
    ours, twin = (load_recipe(name) for name in ("weeklong", "weeklong-scratch"))
    assert (
        twin.model_copy(
            update={"name": ours.name, "description": ours.description, "pretrain": ours.pretrain}
        )
        == ours
    )


def test_few_labels_hold_back_a_pretrained_encoder_but_not_an_untrained_one(tiny, shards):
    """Adam's first step moves each weight by its learning rate."""
    train = {"optimiser": "adam", "learning_rate": 0.01, "steps": 1, "precision": "float32"}
    recipe = tiny("weeklong", classifier__train=train, classifier__full_rate_windows=200)
    recipe = with_keys(recipe, {"classifier.train.weight_decay": 0, "classifier.train.warmup_share": 0})
    study = Experiment(recipe, shards, LabelBudget(per_class=2))
    windows, start = study.load_windows(), PretrainJob.create(recipe, [shards], 0).train(CPU)

    def moved(study, start):
        before, after = (next(one.encoder.parameters()) for one in (start, study.fit(windows, (), CPU)))
        return float((after - before).detach().abs().max())

    assert moved(replace(study, model=start), start) == pytest.approx(0.01 * 0.3 * (20 / 200) ** 2, rel=0.01)
    twin = replace(study, recipe=with_keys(recipe, {"pretrain": None}))
    assert moved(twin, Model(start.card)) == pytest.approx(0.01 * 0.3, rel=0.01)


def test_softening_repeats_a_class_up_to_the_geometric_mean():
    labels = np.repeat([0, 1, 2], [100, 25, 1])
    assert np.bincount(labels[oversample(labels, np.random.default_rng(0), 0.5)]).tolist() == [100, 50, 10]


def test_context_holds_the_ends_of_its_own_stretch_and_changes_no_window(planted):
    plain, wide = (load_windows(planted, ["back_y"], 20, 10, None, margin) for margin in (0, 300))
    assert np.array_equal(plain.start_ns, wide.start_ns) and np.array_equal(
        plain.cut_labels(), wide.cut_labels()
    )
    starts = np.rint(plain.cut()[:, 0, :1] * 10_000)
    low, high = np.where(starts < 15_100, 0, 15_700), np.where(starts < 15_100, 15_099, 16_949)
    np.testing.assert_array_equal(
        np.rint(wide.cut()[:, 0] * 10_000), np.clip(starts + np.arange(-300, 320), low, high)
    )


def test_context_with_scoring_by_sample_is_refused():
    with pytest.raises(InputError, match=r"context_samples needs window\.scoring=window"):
        load_recipe("weeklong-context", ["window.scoring=sample"])


@pytest.mark.parametrize("present", [[2], [1, 3], [0, 1, 3]])
def test_the_probe_learns_the_classes_that_it_sees_and_never_names_another(present):
    labels, layer = np.repeat(present, 10), torch.nn.Linear(4, 4)
    embeddings = 50 + np.eye(4)[labels] + np.random.default_rng(0).normal(0, 0.05, (len(labels), 4))
    fit_probe(layer, embeddings.astype(np.float32), labels, penalty=10)
    probabilities = layer(torch.tensor(embeddings).float()).softmax(1).detach()
    assert probabilities.argmax(1).tolist() == labels.tolist()
    np.testing.assert_allclose(probabilities[:, present].sum(1), 1, atol=1e-6)
