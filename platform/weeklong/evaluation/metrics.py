"""Scores from confusion matrices, whose rows are true classes and columns predicted ones.

Macro F1 is the mean over the classes that the test people did. Predicting another class is a miss of the true
one, but adds no class to the mean, so the list is the same for every model.
"""

import math
from collections.abc import Mapping, Sequence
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
PROBABILITY = "probability/"
"""Before a class's name, it names the column of that class's probability."""


def _ratio(top: NDArray, bottom: NDArray) -> NDArray[np.float64]:
    return np.divide(top, bottom, out=np.zeros(np.shape(top)), where=bottom != 0)


def scores(counts: NDArray) -> dict[str, NDArray[np.float64]]:
    """The headline scores of one matrix, or of each in a stack (..., class, class)."""
    hits, true, predicted = np.diagonal(counts, axis1=-2, axis2=-1), counts.sum(-1), counts.sum(-2)
    f1, total = _ratio(2 * hits, true + predicted), true.sum(-1)
    accuracy = _ratio(hits.sum(-1), total)
    chance = (_ratio(true, total[..., None]) * _ratio(predicted, total[..., None])).sum(-1)
    return {
        "macro_f1": _ratio(f1.sum(-1), (true > 0).sum(-1)),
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


def average_precisions(predictions: pa.Table) -> dict[str, float]:
    """Return the average precision of each class that was done, as the mean over seeds.

    It depends on how a class's probability ranks the samples, and not on a threshold. Results from before
    release 0.3 have no probabilities, and get none.
    """
    from sklearn.metrics import average_precision_score  # slow to import

    found, seeds = {}, predictions["seed"].to_numpy()
    for name in sorted(pc.unique(predictions["label"]).to_pylist()):
        if PROBABILITY + name not in predictions.column_names:
            return {}
        true = pc.equal(predictions["label"], name).to_numpy()
        chances = predictions[PROBABILITY + name].to_numpy()
        # The samples of one second have one answer. Counting each run of them once spares most of the sorting.
        firsts = np.flatnonzero(
            np.append(True, np.diff(true) | (np.diff(chances) != 0) | (np.diff(seeds) != 0))
        )
        lengths = np.diff(firsts, append=len(true))
        each = [
            average_precision_score(true[firsts[own]], chances[firsts[own]], sample_weight=lengths[own])
            for own in seeds[firsts] == np.unique(seeds)[:, None]
        ]
        found[name] = float(np.mean(each))
    return found


def mean_average_precision(precisions: Mapping[str, float]) -> float | None:
    return float(np.mean(list(precisions.values()))) if precisions else None


def summarise(predictions: pa.Table) -> dict[str, Any]:
    """Return everything that `metrics.json` says about the predictions."""
    summary, precisions = Confusions.of(predictions).summary(), average_precisions(predictions)
    for name, precision in precisions.items():
        summary["classes"][name]["average_precision"] = precision
    return summary | {"mean_average_precision": mean_average_precision(precisions)}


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

    def f1_by_class(self) -> dict[str, float]:
        """Return the pooled F1 of each class that was done. Their mean is the macro F1."""
        counts = self.counts.sum(1)
        true = counts.sum(2)
        f1 = _ratio(2 * np.diagonal(counts, axis1=1, axis2=2), true + counts.sum(1)).mean(0)
        return {name: float(f1[at]) for at, name in enumerate(self.labels) if true[:, at].any()}

    def parts_of_macro_f1(self) -> dict[str, float]:
        """Return what each class that was done adds to the pooled macro F1."""
        each = self.f1_by_class()
        return {name: f1 / len(each) for name, f1 in each.items()}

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
        """All the scores that follow from the counts."""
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
            "scored_classes": [name for name, own in zip(self.labels, self.total, strict=True) if own.any()],
            "classes": class_scores(self.total, self.labels),
            "confusion": {"labels": self.labels, "counts": self.total.tolist()},
            "subjects": {
                subject: _means(self.counts[:, number]) | {"support": int(self.counts[:, number].sum())}
                for number, subject in enumerate(self.subjects)
            },
        }
        return self.pooled() | spread | details
