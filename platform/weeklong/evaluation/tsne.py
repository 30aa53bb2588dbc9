"""A map of what an encoder makes of unseen subjects."""

from typing import Any

import numpy as np
import torch

from weeklong.classifiers.base import apply_in_batches
from weeklong.evaluation.splits import LabelBudget
from weeklong.inference.model import Model
from weeklong.shards.windows import Windows

POINTS_A_SUBJECT, MOST_POINTS = 100, 600
FEWEST_POINTS = 10
MAX_SAMPLES = 2**20
Points = dict[str, list[Any]]


def tsne_points(model: Model, test: Windows, device: torch.device) -> Points | None:
    """t-SNE of the embeddings of as many windows of each subject and class, or None for too few."""
    from sklearn.manifold import TSNE

    points = min(
        POINTS_A_SUBJECT * len(subjects := test.present_subjects()),
        MOST_POINTS,
        MAX_SAMPLES // test.window_samples,
    )
    groups = test.subjects * len(test.label_names) + test.labels
    budget = LabelBudget(per_class=max(points // len(np.unique(groups)), 1))
    sample = test.take(budget.choose(groups, np.random.default_rng(0)))
    if len(sample) < FEWEST_POINTS:
        return None
    embeddings = apply_in_batches(model.embed, sample, device)
    spread = embeddings.std(0)
    if np.count_nonzero(spread > 1e-6) < 2:
        return None
    standard = (embeddings - embeddings.mean(0)) / np.maximum(spread, 1e-6)
    places = TSNE(perplexity=min(30, len(sample) / 4), max_iter=500, random_state=0).fit_transform(standard)
    x, y = places.astype(np.float64).round(2).T.tolist()
    return {
        "x": x,
        "y": y,
        "label": [sample.label_names[label] for label in sample.labels],
        "subjects": subjects,
    }
