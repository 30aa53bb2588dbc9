from dataclasses import dataclass, field, replace

import numpy as np
import pytest
import torch

from weeklong.evaluation.budget import within_budget
from weeklong.evaluation.experiment import Experiment
from weeklong.evaluation.splits import LabelBudget
from weeklong.recipes.library import load_recipe, recipe_names
from weeklong.recordings.recording import UNLABELLED

CPU = torch.device("cpu")


@dataclass(frozen=True)
class Pinned(LabelBudget):
    """Repeats its first draw, whatever the labels have become."""

    drawn: list = field(default_factory=list, compare=False)

    def choose(self, labels, rng):
        if not self.drawn:
            self.drawn.append(super().choose(labels, np.random.default_rng(0)))
        return self.drawn[0]


@pytest.mark.thorough
@pytest.mark.parametrize("name", recipe_names())
def test_labels_outside_the_budget_count_for_nothing(name, tiny, shards):
    experiment = Experiment(tiny(name), shards.only(shards.subjects[:1]), Pinned(per_class=2))
    windows = experiment.load_windows()
    kept = within_budget(windows, experiment.budget, experiment.recipe, shards.manifest.rate_hz, None)

    def shifted(labels, keep):
        return np.where(keep | (labels == UNLABELLED), labels, (labels + 1) % len(windows.label_names))

    changed = replace(
        windows,
        sample_labels=shifted(windows.sample_labels, kept.sample_labels != UNLABELLED),
        labels=shifted(windows.labels, np.isin(windows.first, kept.first)),
    )
    assert (changed.sample_labels != windows.sample_labels).mean() > 0.4
    first, second = (experiment.fit(own, (), CPU) for own in (windows, changed))
    assert first.card == second.card
    torch.testing.assert_close(first.state_dict(), second.state_dict(), rtol=0, atol=0)


@pytest.mark.parametrize(
    ("name", "keys"),
    [("selfpab", []), ("deepconvlstm", []), ("free-living", ["window.samples=1000"]), ("extra-trees", [])],
)
def test_a_label_is_a_span_of_2_56_s_however_long_the_window(name, keys, shards):
    experiment = Experiment(load_recipe(name, keys), shards)
    windows = experiment.load_windows()
    kept = within_budget(windows, LabelBudget(per_class=3), experiment.recipe, 50, np.random.default_rng(0))
    known, most = kept.own_labels() != UNLABELLED, len(np.unique(windows.sample_labels[:-1])) * 3 * 128
    assert 0.7 * most < known.sum() <= most
    assert (kept.sample_labels == np.where(known, windows.sample_labels, UNLABELLED)).all()
    assert (kept.cut_labels() != UNLABELLED).any(1).all()
