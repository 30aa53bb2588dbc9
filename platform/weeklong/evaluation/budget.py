"""Leaves a fold the labels of its budget, and no others."""

from dataclasses import replace

import numpy as np

from weeklong.evaluation.splits import LabelBudget
from weeklong.recipes.schema import Recipe
from weeklong.recordings.recording import UNLABELLED
from weeklong.shards.windows import Windows, majority_labels

SPAN_S = 2.56
"""The most that one label covers, for a classifier that learns from each sample's."""


def within_budget(
    windows: Windows, budget: LabelBudget, recipe: Recipe, rate_hz: float, rng: np.random.Generator
) -> Windows:
    span_samples = max(int(SPAN_S * rate_hz), 1)
    limited = budget != LabelBudget()
    too_long = limited and recipe.classifier.labels_each_sample and windows.window_samples > span_samples
    spans = _spans(windows, span_samples) if too_long else windows
    spans = spans.take(budget.choose(spans.labels, rng))
    if not limited:
        return spans
    kept = spans.own_labels()
    if too_long and not recipe.classifier.along_stretch:
        return _labelled(replace(windows, sample_labels=kept))
    return replace(spans, sample_labels=kept)


def _spans(windows: Windows, samples: int) -> Windows:
    """The same stretches on a grid of shorter windows."""
    stretches = windows.take(np.unique(windows.stretch_first, return_index=True)[1])
    counts = -((stretches.stretch_first - stretches.stretch_stop) // samples)
    spans = stretches.take(np.arange(len(counts)).repeat(counts))
    first = spans.stretch_first + samples * np.concatenate([np.arange(count) for count in counts])
    lengths = np.minimum(samples, spans.stretch_stop - first)
    grid = replace(spans, first=first, lengths=lengths, scored=np.ones(len(first), bool))
    return _labelled(replace(grid, window_samples=samples, sample_labels=windows.own_labels()))


def _labelled(windows: Windows) -> Windows:
    """Those that hold a label, each with its commonest."""
    labels = majority_labels(windows.sample_labels, windows.first, windows.lengths, count_unlabelled=False)
    return replace(windows, labels=labels).take(labels != UNLABELLED)
