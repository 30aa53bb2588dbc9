import numpy as np
import pytest

from weeklong.errors import InputError
from weeklong.evaluation.splits import LabelBudget, Protocol
from weeklong.recordings.naming import natural_order

SUBJECTS = [str(number) for number in range(12, 0, -1)]


def alone(subjects):
    return [(subject,) for subject in sorted(subjects, key=natural_order)]


@pytest.mark.parametrize(("text", "count"), [("loso", 12), ("kfold:5", 5), ("holdout:3, 11", 1)])
def test_no_subject_is_on_both_sides_of_a_fold(text, count):
    folds = Protocol.parse(text).split(alone(SUBJECTS))
    assert len(folds) == count
    for fold in folds:
        assert sorted(fold.train + fold.test) == sorted(SUBJECTS)
    tested = [subject for fold in folds for subject in fold.test]
    assert sorted(tested) == sorted(SUBJECTS if count > 1 else ["3", "11"])


def test_k_folds_take_every_kth_subject():
    assert Protocol.parse("kfold:5").split(alone(SUBJECTS))[1].test == ("2", "7", "12")


@pytest.mark.parametrize(
    ("text", "subjects", "message"),
    [
        ("kfold:1", SUBJECTS, "2 or more"),
        ("random", SUBJECTS, "write loso"),
        ("kfold:13", SUBJECTS, "there are 12"),
        ("holdout:99", SUBJECTS, "'99' is no subject"),
        ("loso", ["1"], "no subject to train on"),
    ],
)
def test_an_impossible_protocol_is_explained(text, subjects, message):
    with pytest.raises(InputError, match=message):
        Protocol.parse(text).split(alone(subjects))


@pytest.mark.parametrize(
    ("text", "counts"), [("10", [10, 10, 3]), ("1%", [10, 2, 1]), ("all", [1000, 200, 3])]
)
def test_a_label_budget_keeps_every_class(text, counts):
    labels = np.repeat([0, 1, 2], [1000, 200, 3])
    assert (
        np.bincount(labels[LabelBudget.parse(text).choose(labels, np.random.default_rng(0))]).tolist()
        == counts
    )


@pytest.mark.parametrize("text", ["0", "0.5", "101%", "nan%", "-3", "ten"])
def test_a_wrong_label_budget_is_refused(text):
    with pytest.raises(InputError, match="--labels"):
        LabelBudget.parse(text)
