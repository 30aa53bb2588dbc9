import numpy as np
import pytest
import torch

from weeklong.classifiers.base import apply_in_batches
from weeklong.evaluation.experiment import Experiment
from weeklong.prediction import mixed_precision

CPU = torch.device("cpu")


def both_ways(tiny, shards, **keys):
    study = Experiment(tiny("weeklong-scratch", classifier__train__steps=60, **keys), shards)
    windows = study.load_windows()
    model, samples = study.fit(windows, (), CPU), windows.cut(slice(None))
    samples = np.concatenate([samples, (samples + samples[::-1]) / 2])  # blends make close calls
    digest, found = model.digest, mixed_precision.classifying(model, CPU)(samples)
    assert model.digest == digest
    return found, apply_in_batches(model, samples, CPU)


@pytest.mark.thorough
@pytest.mark.parametrize("context_samples", [0, 64])
def test_16_bits_give_the_same_activities_and_close_calls_exactly(context_samples, tiny, shards, monkeypatch):
    monkeypatch.setattr(mixed_precision, "mixed_dtype", lambda _: torch.bfloat16)
    found, exact = both_ways(tiny, shards, classifier__context_samples=context_samples)
    assert (found.argmax(1) == exact.argmax(1)).all()
    assert 1e-5 < np.abs(found - exact).max() < 0.05
    second, first = np.sort(exact)[:, -2:].T
    close = second > 0.85 * first
    assert close.any()
    np.testing.assert_allclose(found[close], exact[close], atol=1e-5)


@pytest.mark.thorough
@pytest.mark.parametrize(("precision", "dtype"), [("float32", torch.bfloat16), ("auto", None)])
def test_float32_stays_where_the_recipe_or_the_hardware_asks(precision, dtype, tiny, shards, monkeypatch):
    monkeypatch.setattr(mixed_precision, "mixed_dtype", lambda _: dtype)
    np.testing.assert_allclose(*both_ways(tiny, shards, classifier__train__precision=precision), atol=1e-5)
