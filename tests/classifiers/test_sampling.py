from itertools import islice

import numpy as np

from weeklong.classifiers.fitting import oversample, shuffled_batches


def test_oversampling_evens_the_classes_and_loses_no_window():
    labels = np.repeat([0, 2, 5], [100, 30, 1])
    indices = oversample(labels, np.random.default_rng(0))
    assert np.bincount(labels[indices]).tolist() == [100, 0, 100, 0, 0, 100]
    assert set(np.bincount(indices)[100:130]) == {3, 4}


def test_each_epoch_holds_each_window_once():
    drawn = np.concatenate(list(islice(shuffled_batches(np.arange(10), 4, np.random.default_rng(0)), 5)))
    assert sorted(drawn[:10]) == sorted(drawn[10:]) == list(range(10))
