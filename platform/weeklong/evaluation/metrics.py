"""Scores from confusion matrices, whose rows are true classes and columns predicted ones.

As in scikit-learn, a class counts towards macro F1 when it is true or predicted at least once.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import scipy  # which loads each of its slow parts at first use
from numpy.typing import NDArray

from weeklong.recordings.naming import natural_order

HEADLINE = ("macro_f1", "weighted_f1", "kappa", "accuracy")
BOOTSTRAP_DRAWS = 2000


def _ratio(top: NDArray, bottom: NDArray) -> NDArray[np.float64]:
    return np.divide(top, bottom, out=np.zeros(np.shape(top)), where=bottom != 0)


def scores(counts: NDArray) -> dict[str, NDArray[np.float64]]:
    """The headline scores of one matrix, or of each in a stack (..., class, class)."""
    hits, true, predicted = np.diagonal(counts, axis1=-2, axis2=-1), counts.sum(-1), counts.sum(-2)
    f1, total = _ratio(2 * hits, true + predicted), true.sum(-1)
    accuracy = _ratio(hits.sum(-1), total)
    chance = (_ratio(true, total[..., None]) * _ratio(predicted, total[..., None])).sum(-1)
    return {
        "macro_f1": _ratio(f1.sum(-1), (true + predicted > 0).sum(-1)),
        "weighted_f1": _ratio((f1 * true).sum(-1), total),
        "kappa": _ratio(accuracy - chance, 1 - chance),
        "accuracy": accuracy,
    }


def class_scores(counts: NDArray, label_names: Sequence[str]) -> dict[str, dict[str, float]]:
    hits, true, predicted = np.diag(counts), counts.sum(1), counts.sum(0)
    precision, recall, f1 = _ratio(hits, predicted), _ratio(hits, true), _ratio(2 * hits, true + predicted)
    return {
        name: {
            "precision": float(precision[i]),
            "recall": float(recall[i]),
            "f1": float(f1[i]),
            "support": int(true[i]),
        }
        for i, name in enumerate(label_names)
        if true[i] + predicted[i]
    }


def interval(draws: NDArray) -> list[float]:
    return [float(edge) for edge in np.quantile(draws, [0.025, 0.975])]


def _means(counts: NDArray) -> dict[str, float]:
    return {name: float(values.mean()) for name, values in scores(counts).items()}


def labels_in(predictions: pa.Table) -> list[str]:
    return sorted(
        {label for column in ("label", "predicted") for label in pc.unique(predictions[column]).to_pylist()}
    )


@dataclass(frozen=True)
class Confusions:
    """All that an evaluation's scores depend on. With several seeds, a score is the mean of theirs."""

    counts: NDArray[np.int64]
    """(seed, subject, true class, predicted class)"""
    seeds: list[int]
    subjects: list[str]
    labels: list[str]

    @classmethod
    def of(cls, predictions: pa.Table, labels: list[str] | None = None) -> "Confusions":
        """From rows of `predictions.parquet`. Subjects who are one person count as one, under the first name."""
        who = "person" if "person" in predictions.column_names else "subject"
        seeds = sorted(pc.unique(predictions["seed"]).to_pylist())
        subjects = sorted(pc.unique(predictions[who]).to_pylist(), key=natural_order)
        labels = labels or labels_in(predictions)
        axes = {"seed": seeds, who: subjects, "label": labels, "predicted": labels}
        places = [
            pc.index_in(predictions[column], pa.array(names)).to_numpy() for column, names in axes.items()
        ]
        shape = tuple(map(len, axes.values()))
        counts = np.bincount(np.ravel_multi_index(places, shape), minlength=math.prod(shape))
        return cls(counts.reshape(shape), seeds, subjects, labels)

    @property
    def total(self) -> NDArray[np.int64]:
        return self.counts.sum((0, 1))

    def pooled(self) -> dict[str, float]:
        return _means(self.counts.sum(1))

    def bootstrap(self) -> dict[str, NDArray[np.float64]]:
        """Pooled scores of cohorts drawn with replacement.

        The draws depend only on the number of subjects, so two evaluations of the same subjects are paired.
        """
        subjects = len(self.subjects)
        copies = np.random.default_rng(0).multinomial(
            subjects, np.full(subjects, 1 / subjects), BOOTSTRAP_DRAWS
        )
        each = [scores(np.tensordot(copies.astype(float), counts.astype(float), 1)) for counts in self.counts]
        return {name: np.mean([seed[name] for seed in each], axis=0) for name in HEADLINE}

    def summary(self) -> dict[str, Any]:
        """Everything that `metrics.json` says about the predictions."""
        each = {name: values.mean(0) for name, values in scores(self.counts).items()}
        spread: dict[str, Any] = {"intervals": None, "subject_standard_error": None}
        if len(self.subjects) > 1:
            spread["intervals"] = {name: interval(draws) for name, draws in self.bootstrap().items()}
            spread["subject_standard_error"] = {
                name: float(scipy.stats.sem(values)) for name, values in each.items()
            }
        details = {
            "subject_mean": _means(self.counts),
            "by_seed": {
                str(seed): _means(counts.sum(0)) for seed, counts in zip(self.seeds, self.counts, strict=True)
            },
            "classes": class_scores(self.total, self.labels),
            "confusion": {"labels": self.labels, "counts": self.total.tolist()},
            "subjects": {
                subject: _means(self.counts[:, number]) | {"support": int(self.counts[:, number].sum())}
                for number, subject in enumerate(self.subjects)
            },
        }
        return self.pooled() | spread | details
