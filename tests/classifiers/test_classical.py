"""The classifiers that are stored as arrays give the answers of the libraries that fitted them."""

from types import SimpleNamespace

import numpy as np
import pytest
import torch
from sklearn.datasets import make_classification
from sklearn.decomposition import sparse_encode
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler
from sklearn.svm import SVC
from xgboost import XGBClassifier

from weeklong.classifiers.base import ClassifierSettings, TrainingData
from weeklong.classifiers.en_co_training import fit_ensemble
from weeklong.classifiers.sparse_coding import informative_atoms, learn_atoms, sparse_codes
from weeklong.errors import InputError
from weeklong.networks.base import WindowShape
from weeklong.networks.fixed import Samples


def problem(classes):
    features, labels = make_classification(
        500, 6, n_informative=5, n_redundant=0, n_classes=classes, random_state=0
    )
    return features[:200].astype(np.float32), labels[:200], features[200:].astype(np.float32)


def fitted(features, labels, unlabelled, **settings):
    class Given(TrainingData):
        def embed(self, encoder, windows):
            return windows if isinstance(windows, np.ndarray) else features

        def sample_unlabelled(self, most, hours):
            return unlabelled

    classifier = ClassifierSettings.model_validate(settings).build(Samples(WindowShape(3, 2, 50)), 8)
    classifier.fit(
        Given(SimpleNamespace(labels=labels, label_names="abcdefgh"), None, 0, torch.device("cpu"), None)
    )
    return classifier


@pytest.mark.parametrize("classes", [2, 4])
def test_the_svm_with_classes_missing_from_training(classes):
    features, labels, test = problem(classes)
    expected = make_pipeline(MinMaxScaler(), SVC(C=10)).fit(features, 2 * labels).predict(test)
    np.testing.assert_array_equal(
        fitted(features, 2 * labels, test, name="svm").classify(torch.tensor(test)).argmax(1), expected
    )


def test_xgboost():
    features, labels, test = problem(3)
    expected = (
        XGBClassifier(n_estimators=10, max_depth=5, learning_rate=0.3)
        .fit(features, labels)
        .predict_proba(test)
    )
    ours = fitted(features, labels, test, name="xgboost", trees=10).classify(torch.tensor(test))
    np.testing.assert_allclose(ours[:, :3], expected, atol=1e-5)


def test_en_co_training_grows_its_training_set_and_votes_as_its_members():
    features, labels, test = problem(3)
    classifier = fitted(features, labels, test, name="en-co-training")
    arrays = {name: values.numpy() for name, values in classifier.arrays.state_dict().items()}
    assert 300 < len(arrays["labels"]) < 500
    fresh = test + np.float32(0.1)
    members = fit_ensemble(arrays["examples"], arrays["labels"], 0)
    expected = [member.predict((fresh - arrays["mean"]) / arrays["std"]) for member in members]
    np.testing.assert_array_equal(classifier.votes(torch.tensor(fresh)), expected)


def test_one_class_alone_is_explained():
    features, labels, test = problem(2)
    with pytest.raises(InputError, match="All training windows show 'a'"):
        fitted(features, 0 * labels, test, name="svm")


def test_sparse_codes_match_scikit_learns_lasso():
    generator = torch.Generator().manual_seed(0)
    atoms, vectors = (
        torch.nn.functional.normalize(torch.randn(20, 60, generator=generator)),
        torch.randn(9, 60, generator=generator),
    )
    expected = sparse_encode(
        vectors.double().numpy(), atoms.double().numpy(), algorithm="lasso_cd", alpha=0.5
    )
    np.testing.assert_allclose(sparse_codes(vectors, atoms, 0.5), expected, atol=2e-3)


def test_a_planted_dictionary_is_found_and_a_spike_is_dropped():
    rng = np.random.default_rng(0)
    planted = torch.nn.functional.normalize(torch.tensor(rng.normal(size=(4, 40)), dtype=torch.float32))
    vectors = 5 * planted[rng.integers(4, size=300)] + torch.tensor(
        0.3 * rng.normal(size=(300, 40)), dtype=torch.float32
    )
    atoms = learn_atoms(vectors, 12, 1.0, 10, rng)
    assert (atoms @ planted.T).abs().amax(0).min() > 0.95
    with_spike = np.vstack([atoms.numpy()[:9], np.eye(40)[:1]])
    assert informative_atoms(with_spike, 1, 0.1).tolist() == [True] * 9 + [False]


def test_extra_trees_give_the_probabilities_of_scikit_learn():
    features, labels, test = problem(4)
    expected = ExtraTreesClassifier(20, class_weight="balanced", random_state=0).fit(features, labels)
    found = fitted(features, 2 * labels, test, name="extra-trees", trees=20).classify(torch.tensor(test))
    np.testing.assert_allclose(found[:, ::2], expected.predict_proba(test), atol=1e-6)


def test_the_probe_converges_whatever_the_scale_of_the_embeddings():
    features, labels, test = problem(4)

    def answers(scale):
        probe = fitted(scale * features + 5, labels, test, name="probe")
        return probe.classify(torch.tensor(scale * test + 5)).detach()

    np.testing.assert_allclose(answers(0.1), answers(100), atol=0.01)
    assert answers(1).max() > 0.75
