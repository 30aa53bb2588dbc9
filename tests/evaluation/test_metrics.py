import numpy as np
import pyarrow as pa
import pytest
from sklearn import metrics as reference

from weeklong.evaluation.compare import paired
from weeklong.evaluation.metrics import Confusions, average_precisions, class_scores

NAMES = list("abcdef")


def rows(labels, predicted, subject="only", seed=0):
    names = {"label": np.take(NAMES, labels), "predicted": np.take(NAMES, predicted)}
    return pa.table(names | {"subject": [subject] * len(labels), "seed": [seed] * len(labels)})


def cohort_with(hits, seed=0):
    """Subject i gets hits[i] of 100 windows of each of two classes right."""
    labels = np.repeat([0, 1], 100)
    return pa.concat_tables(
        rows(labels, np.where(np.arange(200) % 100 < right, labels, 1 - labels), str(subject), seed)
        for subject, right in enumerate(hits)
    )


@pytest.mark.parametrize("seed", range(5))
def test_scores_match_scikit_learn_with_absent_classes(seed):
    rng = np.random.default_rng(seed)
    labels = rng.choice([0, 1, 2, 3], 200, p=[0.6, 0.3, 0.08, 0.02])
    predicted = np.where(rng.random(200) < 0.7, labels, rng.choice([0, 1, 4], 200))
    confusions = Confusions.of(rows(labels, predicted), NAMES)
    counts = confusions.total
    np.testing.assert_array_equal(counts, reference.confusion_matrix(labels, predicted, labels=range(6)))
    assert confusions.pooled() == pytest.approx(
        {
            "macro_f1": reference.f1_score(labels, predicted, labels=np.unique(labels), average="macro"),
            "weighted_f1": reference.f1_score(labels, predicted, average="weighted"),
            "kappa": reference.cohen_kappa_score(labels, predicted),
            "accuracy": reference.accuracy_score(labels, predicted),
        }
    )
    ours = [list(scores.values()) for scores in class_scores(counts, NAMES).values()]
    theirs = reference.precision_recall_fscore_support(labels, predicted, zero_division=0)
    np.testing.assert_allclose(ours, np.transpose(theirs))


def test_the_interval_is_as_wide_as_the_subjects_differ():
    hits = np.random.default_rng(0).integers(60, 100, 40)
    summary = Confusions.of(cohort_with(hits)).summary()
    error = hits.std(ddof=1) / 100 / 40**0.5
    assert summary["subject_standard_error"]["accuracy"] == pytest.approx(error)
    assert summary["intervals"]["accuracy"] == pytest.approx(
        hits.mean() / 100 + np.array([-1.96, 1.96]) * error, abs=0.004
    )


def test_one_subject_has_no_interval():
    assert Confusions.of(cohort_with([90])).summary()["intervals"] is None


def test_scores_are_means_over_seeds():
    summary = Confusions.of(pa.concat_tables([cohort_with([60, 80], 0), cohort_with([80, 100], 1)])).summary()
    assert [seed["macro_f1"] for seed in summary["by_seed"].values()] == pytest.approx([0.7, 0.9])
    assert (summary["macro_f1"], summary["subjects"]["0"]["macro_f1"]) == pytest.approx((0.8, 0.7))


def test_pairing_shows_a_small_gain_that_all_of_very_different_subjects_share():
    hits = np.random.default_rng(0).integers(50, 95, 20)
    metrics = {
        "recipe": {"name": "r"},
        "labels": "all",
        "warnings": [],
        "data": {"name": "d"},
        "protocol": "loso",
    }
    better = paired(["a", "b"], [(metrics, cohort_with(hits)), (metrics, cohort_with(hits + 2))])["runs"][1]
    assert better["difference_intervals"]["macro_f1"] == pytest.approx([0.02, 0.02])
    assert (better["subjects_better"], better["subjects_worse"]) == (20, 0)
    np.testing.assert_allclose(better["confusion_difference"], [[2, -2], [-2, 2]])
    assert better["difference_by_class"] == pytest.approx({"a": 0.01, "b": 0.01})


def test_one_answer_of_a_class_that_nobody_did_costs_one_miss_and_no_more():
    labels = np.repeat([0, 1], 500)
    summary = Confusions.of(rows(labels, np.append(labels[:-1], 4))).summary()
    assert summary["scored_classes"] == ["a", "b"] and summary["macro_f1"] == pytest.approx(0.9995, abs=1e-4)


def test_average_precision_is_scikit_learns_on_every_row_and_the_mean_over_seeds():
    rng, tables, expected = np.random.default_rng(0), [], []
    for seed in range(2):
        labels, chances = rng.integers(2, size=60).repeat(10), rng.random(24).round(1).repeat(25)
        table = rows(labels, labels, seed=seed).append_column("probability/a", [1 - chances])
        tables.append(table.append_column("probability/b", [chances]))
        expected.append(reference.average_precision_score(labels, chances))
    assert average_precisions(pa.concat_tables(tables))["b"] == pytest.approx(np.mean(expected))
    assert average_precisions(rows(labels, labels)) == {}
