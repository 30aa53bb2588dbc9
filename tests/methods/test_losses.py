"""Each loss against its formula, written out in loops."""

import math

import numpy as np
import pytest
import torch
from scipy import special, stats
from sklearn.cluster import KMeans

from weeklong.augment.base import deal
from weeklong.methods.consistency import consistency_loss
from weeklong.methods.debiased import debiased_nt_xent
from weeklong.methods.masked_features import normalised_targets
from weeklong.methods.masked_reconstruction import masked_l1
from weeklong.methods.moco import info_nce
from weeklong.methods.simclr import nt_xent
from weeklong.methods.simclr_cluster import clustered_nt_xent, k_means
from weeklong.methods.simsiam import negative_cosine
from weeklong.methods.transformations import DiscriminationSettings, Discriminators
from weeklong.networks.base import WindowShape
from weeklong.training.loop import Loop

PAIRS = 6
VIEWS, OTHERS = torch.randn(2, 2 * PAIRS, 5, generator=torch.Generator().manual_seed(0))


def cosine(a, b):
    return float(a @ b / a.norm() / b.norm())


def partner(i):
    return (i + PAIRS) % (2 * PAIRS)


def contrastive(negatives_of):
    """The mean of -log(positive / (positive + negatives)), at temperature 0.5."""
    losses = []
    for i in range(2 * PAIRS):
        weights = {k: math.exp(cosine(VIEWS[i], VIEWS[k]) / 0.5) for k in range(2 * PAIRS) if k != i}
        positive = weights.pop(partner(i))
        losses.append(-math.log(positive / (positive + negatives_of(i, positive, weights))))
    return pytest.approx(np.mean(losses), rel=1e-5)


def build(tiny, name, **keys):
    recipe = tiny(name, **keys)
    return recipe, recipe.pretrain.method.build(recipe.encoder.build(WindowShape(6, 100, 50)))


def test_clustering_leaves_out_the_anchors_cluster_but_not_its_positive():
    clusters = [0, 0, 1, 2, 2, 2]
    assert clustered_nt_xent(VIEWS, torch.tensor(clusters), 0.5).item() == contrastive(
        lambda i, _, weights: sum(w for k, w in weights.items() if clusters[k % PAIRS] != clusters[i % PAIRS])
    )


def test_k_means_matches_scikit_learn_from_the_same_start():
    points = torch.randn(200, 4, generator=torch.Generator().manual_seed(1))
    expected = KMeans(5, init=points[:5].numpy(), n_init=1, max_iter=10, tol=0).fit_predict(points.numpy())
    np.testing.assert_array_equal(k_means(points, 5), expected)


def test_birch_finds_planted_clusters(tiny):
    _, objective = build(tiny, "simclr-cluster", pretrain__method__algorithm="birch")
    clusters = torch.tensor([0, 0, 1, 2, 2, 2])
    embeddings = torch.eye(5)[clusters].repeat(2, 1) + 1e-3 * OTHERS
    assert objective.contrast(embeddings, VIEWS) == clustered_nt_xent(VIEWS, clusters, 0.1)


@pytest.mark.parametrize("prior", [0.1, 0.6])
def test_the_debiased_loss(prior):
    def estimate(_, positive, weights):
        count = len(weights)
        return max(
            (sum(weights.values()) - count * prior * positive) / (1 - prior), count * math.exp(-1 / 0.5)
        )

    assert debiased_nt_xent(VIEWS, 0.5, prior).item() == contrastive(estimate)
    torch.testing.assert_close(debiased_nt_xent(VIEWS, 0.5, 0), nt_xent(VIEWS, 0.5))


def test_simsiams_loss_is_symmetric_and_stops_the_targets_gradient():
    predictions, targets = VIEWS.clone().requires_grad_(), OTHERS.clone().requires_grad_()
    loss = negative_cosine(predictions, targets)
    assert loss.item() == pytest.approx(
        -np.mean([cosine(VIEWS[i], OTHERS[partner(i)]) for i in range(12)]), abs=1e-6
    )
    loss.backward()
    assert targets.grad is None and predictions.grad.abs().sum() > 0


def test_byols_loss_is_the_squared_distance_to_a_target_that_follows_slowly(tiny):
    still = {
        "encoder__dropout": 0,
        "pretrain__method__first_view": "none",
        "pretrain__method__second_view": "negate",
    }
    _, byol = build(tiny, "byol", **still)
    slow, fast = byol.target[1][-1].weight, byol.projector[-1].weight
    before = slow.clone()
    fast.data += 1
    byol.before_step(0.5)
    torch.testing.assert_close(slow, 0.995 * before + 0.005 * fast)
    windows = torch.randn(PAIRS, 6, 100)
    views = torch.cat([windows, -windows])
    guesses, targets = byol.predictor(byol.projector(byol.encoder(views))).detach(), byol.target(views)
    distances = [
        (guesses[i] / guesses[i].norm() - targets[partner(i)] / targets[partner(i)].norm()).norm() ** 2
        for i in range(12)
    ]
    assert byol({"windows": windows}, torch.Generator())["loss"].item() == pytest.approx(
        np.mean(distances), rel=1e-4
    )


def test_mocos_loss_and_queue(tiny):
    queries, keys, queue = (torch.nn.functional.normalize(part) for part in (*VIEWS.chunk(2), OTHERS))
    expected = [
        -math.log(math.exp(q @ k / 0.2) / sum(math.exp(q @ other / 0.2) for other in [k, *queue]))
        for q, k in zip(queries, keys, strict=True)
    ]
    assert info_nce(queries, keys, queue, 0.2).item() == pytest.approx(np.mean(expected), rel=1e-5)
    recipe, moco = build(tiny, "moco", pretrain__method__queue=20)
    before = moco.queue.clone()
    Loop(moco, recipe.pretrain.train, 1, 0, torch.device("cpu")).step({"windows": torch.randn(8, 6, 100)})
    assert torch.equal(moco.queue[8:], before[:12]) and not torch.equal(moco.queue[:8], before[:8])


def test_l1_counts_the_altered_cells_only():
    counted = OTHERS > 0
    expected = np.mean(
        [abs(a - b) for a, b, on in zip(VIEWS.ravel(), OTHERS.ravel(), counted.ravel(), strict=True) if on]
    )
    assert masked_l1(VIEWS, OTHERS, counted).item() == pytest.approx(expected)


def test_masked_l1_broadcasts_the_counted_cells_and_keeps_float32_under_autocast():
    restored, original = torch.randn(8, 30, 6, 26).bfloat16().requires_grad_(), torch.randn(8, 30, 6, 26)
    counted = torch.rand(8, 30, 1, 26) < 0.3
    expected = (restored - original).abs()[counted.expand_as(original)].mean()
    with torch.autocast("cpu"):
        loss = masked_l1(restored, original, counted)
    torch.testing.assert_close(loss, expected)
    torch.testing.assert_close(*(torch.autograd.grad(one, restored) for one in (loss, expected)))


def test_mono_selfpab_restores_the_other_sensor_in_both_directions(tiny):
    _, objective = build(tiny, "mono-selfpab")
    windows = torch.cat([torch.ones(40, 3, 100), 2 * torch.ones(40, 3, 100)], dim=1)
    given, wanted, _ = objective.inputs_and_targets(windows, torch.Generator().manual_seed(0))
    levels = torch.stack([given[:, 0, 0, 0], wanted[:, 0, 0, 0]], dim=1) / 25  # the taper's sum
    assert levels.round().unique(dim=0).tolist() == [[1, 2], [2, 1]]


def test_discriminators_add_up_one_binary_loss_for_each_transformation():
    heads, versions = Discriminators(5, 4, 3), torch.arange(12) % 4
    total = 0
    for view, version in zip(VIEWS, versions, strict=True):
        for number, head in enumerate(heads, 1):
            chance = head(view).sigmoid().item()
            total -= math.log(chance if version == number else 1 - chance)
    assert heads.loss(VIEWS, versions).item() == pytest.approx(total / 12, rel=1e-5)


def test_each_of_nine_versions_is_labelled_with_its_transformation(tiny):
    transformations = DiscriminationSettings().transformations
    assert tiny("selfhar").classifier.transformations == transformations
    windows = torch.randn(27, 3, 50)
    changed, versions = deal(((), *transformations), windows, torch.Generator().manual_seed(0))
    assert versions.bincount().tolist() == [3] * 9
    for version, expected in ((0, windows), (4, -windows), (5, windows.flip(-1))):
        assert torch.equal(changed[versions == version], expected[versions == version])


def test_the_consistency_losses():
    assert consistency_loss(VIEWS, OTHERS, "mse").item() == pytest.approx(
        np.mean((VIEWS - OTHERS).numpy() ** 2)
    )
    divergences = [
        stats.entropy(special.softmax(a), special.softmax(b))
        for a, b in zip(VIEWS.numpy(), OTHERS.numpy(), strict=True)
    ]
    assert consistency_loss(VIEWS, OTHERS, "kl").item() == pytest.approx(np.mean(divergences), rel=1e-5)


def test_masked_features_have_targets_that_are_standardised_by_feature_and_then_by_frame():
    frames = torch.randn(5, 4, 3, generator=torch.Generator().manual_seed(0)) * 3 + 2
    by_feature = (frames - frames.mean((0, 2), keepdim=True)) / frames.std((0, 2), correction=0, keepdim=True)
    expected = (by_feature - by_feature.mean(1, keepdim=True)) / by_feature.std(1, correction=0, keepdim=True)
    torch.testing.assert_close(normalised_targets(frames), expected, atol=1e-3, rtol=0)
