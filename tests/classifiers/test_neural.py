from dataclasses import replace

import numpy as np
import pytest
import torch
from torch import nn

from weeklong.classifiers.base import TrainingData
from weeklong.classifiers.fitting import Examples, fit, smote
from weeklong.classifiers.frames import FrameObjective, sliding_weights
from weeklong.classifiers.network import NetworkSettings
from weeklong.classifiers.self_training import select_top
from weeklong.evaluation.experiment import Experiment
from weeklong.evaluation.predictions import predict
from weeklong.networks.base import WindowShape
from weeklong.shards.windows import load_windows
from weeklong.training.objective import Objective

CPU = torch.device("cpu")


def build(recipe, samples):
    return recipe.classifier.build(recipe.encoder.build(WindowShape(3, samples, 50)), 4).eval()


def test_streamed_selection_equals_sorting_everything():
    probabilities = np.random.default_rng(0).dirichlet([0.3, 0.3, 0.01], 5000)
    parts = zip(np.split(np.arange(5000), 100), np.split(probabilities, 100), strict=True)
    kept, soft = select_top(parts, 40, 0.5)
    best = [
        sorted((i for i in range(5000) if probabilities[i, c] >= 0.5), key=lambda i: -probabilities[i, c])[
            :40
        ]
        for c in range(3)
    ]
    assert sorted(kept) == sorted(np.concatenate(best))
    np.testing.assert_array_equal(soft, probabilities[kept])


def test_smote_fills_classes_with_blends_of_their_own_members():
    values = np.concatenate([np.random.default_rng(0).normal(size=20), [10, 12, 30]]).astype(np.float32)
    grown, labels = smote(values[:, None, None].repeat(3, 1), np.repeat([0, 2, 3], [20, 2, 1]), 0)
    assert grown.shape == (60, 3, 1) and np.bincount(labels).tolist() == [20, 0, 20, 20]
    blends = grown[labels == 2, 0, 0]
    assert (blends.min(), blends.max(), len(set(blends))) == (10, 12, 20)


def test_the_epoch_with_the_lowest_validation_loss_is_kept():
    class Overshoots(Objective):
        """Training pushes the value up by 0.1 a step; validation wants it at 0.6."""

        def __init__(self):
            super().__init__()
            self.value = nn.Parameter(torch.zeros(()))

        def forward(self, batch, generator):
            return {"loss": -self.value if self.training else (self.value - 0.6).abs()}

    train = {
        "optimiser": "sgd",
        "momentum": 0,
        "learning_rate": 0.1,
        "schedule": "constant",
        "batch_size": 4,
        "epochs": 9,
    }
    objective, examples = (
        Overshoots(),
        Examples(np.zeros((10, 1), np.float32).__getitem__, np.zeros(10, int), embedded=True),
    )
    fit(
        objective,
        examples,
        NetworkSettings(validation_share=0.2, train=train),
        TrainingData(None, None, 0, CPU, None),
    )
    assert objective.value.item() == pytest.approx(0.6)


def test_late_fusion_averages_the_streams_scores_and_thaws_the_last_layer_of_each(tiny):
    classifier, windows = build(tiny("time-frequency"), 128), torch.randn(3, 3, 128)
    each = [
        head(stream(windows)).softmax(1)
        for head, stream in zip(classifier.heads, classifier.encoder.streams, strict=True)
    ]
    torch.testing.assert_close(classifier(windows), (each[0] + each[1]) / 2)
    for stream in classifier.encoder.streams:
        assert [block[0].weight.requires_grad for block in stream.blocks] == [False, False, True]


def test_frames_use_a_weighted_sum_of_layers_and_thaw_late(tiny):
    classifier, windows = build(tiny("selfpab"), 200), torch.randn(2, 3, 200)
    classifier.layer_weights.data = torch.tensor([1.0, 2, 3, 4]).log()
    mixed = sum(
        weight * layer
        for weight, layer in zip((0.1, 0.2, 0.3, 0.4), classifier.encoder.frames(windows), strict=True)
    )
    torch.testing.assert_close(classifier(windows)[:, :, 75], classifier.head(mixed)[:, 2].softmax(1))
    objective = FrameObjective(classifier)
    for progress, thawed in ((0.74, False), (0.75, True)):
        objective.before_step(progress)
        assert {parameter.requires_grad for parameter in classifier.encoder.parameters()} == {thawed}
    labels = torch.randint(-1, 4, (2, 200))
    chances = classifier(windows).gather(1, labels.clamp_min(0)[:, None])[:, 0]
    batch = {"windows": windows, "labels": labels, "weights": torch.rand(2, 200)}
    expected = -(batch["weights"] * chances.log())[labels >= 0].sum() / 2
    torch.testing.assert_close(objective(batch, None)["loss"], expected)


@pytest.mark.parametrize("name", ["selfpab", "xgboost"])
def test_scoring_by_sample_covers_each_labelled_sample_once_even_in_short_stretches(name, tiny, planted):
    study = Experiment(
        tiny(name, window__rate_hz=None, window__samples=2000, window__hop_samples=300), planted
    )
    windows = study.load_windows()
    model = study.fit(replace(windows, labels=np.arange(len(windows)) % 2), ["s1"], CPU)
    rows = predict(model, windows.of_subjects(["s1"]), CPU).to_pandas()
    ticks = ((rows.start - np.datetime64("2024-01-01T23:40")).dt.total_seconds() * 10).round().astype(int)
    assert ticks.tolist() == [*range(1000, 15_100), *range(15_700, 16_950)]
    assert rows.label.tolist() == np.where(ticks // 70 % 2, "b", "a").tolist()
    assert rows.confidence.between(0.5, 1).all()


def test_frames_give_every_labelled_sample_the_same_weight(planted):
    windows = load_windows(planted, ["back_x"], 3000, 250, "nan")
    weights, totals = sliding_weights(windows)(np.arange(len(windows))), np.zeros(len(windows.sample_labels))
    for first, own in zip(windows.first, weights, strict=True):
        totals[first : first + 3000] += own
    labelled = windows.sample_labels >= 0
    assert windows.coverage()[labelled].min() == 1 and windows.coverage().max() >= 12
    np.testing.assert_allclose(totals, labelled * len(windows) / labelled.sum(), rtol=1e-5)
