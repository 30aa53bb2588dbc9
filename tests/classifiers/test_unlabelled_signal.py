"""Class shares, the pool of unlabelled signal, and that they pay on real recordings."""

import numpy as np
import pytest
import torch
from scipy.stats import norm

from weeklong.classifiers.pool import Pool, UnlabelledSettings
from weeklong.classifiers.shares import ShareSettings, estimate_shares, normalised, with_shares
from weeklong.evaluation.curve import with_amount
from weeklong.evaluation.description import describe
from weeklong.evaluation.experiment import Experiment
from weeklong.evaluation.metrics import Confusions
from weeklong.evaluation.predictions import predict
from weeklong.evaluation.splits import LabelBudget, Protocol
from weeklong.evaluation.unlabelled import unlabelled_stretches
from weeklong.recipes.library import load_recipe
from weeklong.shards.selection import Selection
from weeklong.training.loop import Loop

CPU = torch.device("cpu")
TRUE_SHARES, EVEN = np.array([0.8, 0.19, 0.01]), np.full(3, 1 / 3)


@pytest.fixture(scope="module")
def answers():
    """The exact posteriors of three overlapping classes, for one who takes them to be equally common."""
    rng = np.random.default_rng(0)
    values = rng.normal(2 * rng.choice(3, 50_000, p=TRUE_SHARES))
    return normalised(norm.pdf(values[:, None], [0, 2, 4]))


def test_the_estimate_ends_at_the_planted_shares(answers):
    assert answers.mean(0)[2] > 0.03
    np.testing.assert_allclose(estimate_shares(answers, EVEN, 100), TRUE_SHARES, rtol=0.15)


def test_only_rare_classes_are_made_less_likely(answers):
    factors = np.exp(ShareSettings(iterations=100, power=0.5).log_factors(answers, EVEN))
    np.testing.assert_allclose(factors, [1, 1, (0.01 / 0.1) ** 0.5], rtol=0.1)
    untrained = ShareSettings().log_factors(np.pad(answers, ((0, 0), (0, 1))), np.append(EVEN, 0))
    assert untrained[3] == 0 and np.isfinite(untrained).all()


def test_held_shares_keep_the_order_of_the_frames(answers):
    held = with_shares(answers, TRUE_SHARES)
    np.testing.assert_allclose(held.mean(0), TRUE_SHARES, rtol=0.01)
    assert (np.diff(held[np.argsort(answers[:, 2]), 2]) > -1e-12).all()


def test_long_still_spells_are_left_out_and_smoothing_stays_within_a_stretch():
    signal = np.random.default_rng(0).normal(size=(3, 1000 * 25 + 7)).astype(np.float32)
    signal[:, 100 * 25 : 500 * 25] = signal[:, 600 * 25 : 800 * 25] = 1
    pool = Pool.of([(0, signal), (0, signal[:, :20]), (1, signal[:, :50])], UnlabelledSettings())
    assert np.flatnonzero(~pool.used).tolist() == list(range(100, 500))
    answers = pool.answers(lambda samples: np.full((samples.shape[1] // 25, 1), samples.shape[1] / 25))
    np.testing.assert_allclose(answers[:, 0], [1000] * 600 + [2] * 2)
    assert Pool.of([(0, signal[:, 100 * 25 : 500 * 25])], UnlabelledSettings()) is None


def test_stretches_join_rows_but_never_a_gap_and_keep_to_their_hours(planted):
    def stretches(**keys):
        return list(unlabelled_stretches([planted], ["back_y"], [], 1, 0, Selection(**keys)))

    for keys, hours in (({}, planted.hours), ({"hours": 0.1}, 0.1)):
        found = [samples[0] * 10_000 for _, samples in stretches(**keys)]
        assert sum(map(len, found)) / planted.manifest.rate_hz / 3600 == pytest.approx(hours)
        assert all(np.abs(np.diff(ticks[::50]) - 50).max(initial=0) < 5 for ticks in found)
    each = [len(np.unique(planted.index(shard)["stretch"])) for shard in planted.shards]
    assert np.bincount([subject for subject, _ in stretches()]).tolist() == each


@pytest.mark.parametrize("keys", [[], ["pretrain=null"]])
def test_a_curve_over_hours_limits_every_use_of_unlabelled_signal(keys, shards):
    recipe = with_amount(Experiment(load_recipe("free-living", keys), shards), "hours", "2").recipe
    assert recipe.classifier.unlabelled.select.hours == 2
    assert keys or (recipe.pretrain.select.hours, recipe.pretrain.adapt) == (2, ())


def test_self_training_keeps_a_pretrained_encoder_at_its_share_of_the_rate(tiny, shards, monkeypatch):
    shares, start = [], Loop.__init__

    def noting(loop, objective, *arguments):
        shares.append(getattr(objective, "encoder_share", None))
        start(loop, objective, *arguments)

    monkeypatch.setattr(Loop, "__init__", noting)
    experiment = Experiment(tiny("free-living"), shards, LabelBudget(per_class=1))
    experiment.fit(experiment.load_windows(), (), CPU)
    assert shares == [None, 0.2, 0.2]


@pytest.mark.parametrize(("name", "told"), [("free-living", True), ("free-living-scratch", False)])
def test_the_results_say_that_class_shares_are_assumed(name, told, shards):
    study, protocol = Experiment(load_recipe(name), shards), Protocol.parse("kfold:2")
    warnings = describe(
        study, protocol, study.load_windows(), protocol.split(study.people.grouped(shards.subjects)), b""
    )["warnings"]
    assert any("class shares" in warning for warning in warnings) == told


def test_the_twin_differs_only_in_its_use_of_unlabelled_signal():
    ours = load_recipe("free-living", ["pretrain=null", "classifier.unlabelled=null"])
    twin, names = load_recipe("free-living-scratch"), {"name", "description"}
    assert ours.model_dump(exclude=names) == twin.model_dump(exclude=names)
    assert not twin.classifier.uses_unlabelled


@pytest.mark.slow
def test_unlabelled_signal_pays_on_real_recordings(real_data, ingest_here, tmp_path):
    data = ingest_here(real_data / "har70plus", tmp_path, resample_hz=25).shards
    test = data.subjects[::2]

    def macro_f1(seed, name, *keys):
        recipe = load_recipe(name, ["classifier.train.steps=450", "classifier.train.batch_size=16", *keys])
        study = Experiment(recipe, data, LabelBudget(per_class=10), seed)
        windows = study.load_windows()
        rows = predict(study.fit(windows, test, CPU), windows.of_subjects(test), CPU)
        return Confusions.of(rows.append_column("seed", [np.zeros(len(rows), int)])).pooled()["macro_f1"]

    # Class shares and self-training are what pays. A pretraining of a test's length teaches nothing.
    # One draw's lead moves by points with rounding alone, such as on another number of threads.
    leads = [
        macro_f1(seed, "free-living", "pretrain=null") - macro_f1(seed, "free-living-scratch")
        for seed in range(3)
    ]
    assert np.mean(leads) > 0.02, leads
