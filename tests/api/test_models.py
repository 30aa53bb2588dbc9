import numpy as np
import pandas as pd
import pytest
import torch

import weeklong
from weeklong import augmentations
from weeklong.augment.base import Augmentation


@pytest.fixture(scope="module")
def model():
    return weeklong.load_model("builtin")


@pytest.fixture(scope="module")
def recording(cohort):
    return weeklong.read_recording(cohort / "sim001.csv")


@pytest.fixture(scope="module")
def minute(recording):
    return recording.to_frame().iloc[:3000:2, :6].to_numpy("f4").T[None]


def with_nan(windows):
    windows = windows.copy()
    windows[0, 3, 750] = np.nan
    return windows


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (with_nan, "NaN.*window 0, channel thigh_x, at sample 750"),
        (lambda windows: 9.81 * windows, "in g.*typically 9"),
        (lambda windows: windows.transpose(0, 2, 1), "swap their last two axes"),
        (lambda windows: windows[0], "batch, 6, time"),
    ],
)
def test_bad_windows_get_an_error(minute, spoil, message):
    model = weeklong.load_model()
    for function in (model, lambda windows: model.encoder(torch.tensor(windows))):
        with pytest.raises(weeklong.InputError, match=message):
            function(spoil(minute))


def test_the_encoder_is_a_module_that_trains_without_changing_the_model(minute):
    model = weeklong.load_model("builtin")
    encoder, before, windows = model.encoder, model(minute), torch.tensor(minute)
    assert (encoder.rate_hz, encoder.channels[3], encoder.units[3]) == (25, "thigh_x", "g")
    torch.testing.assert_close(encoder.frames(windows).mean(1), embeddings := encoder(windows))
    assert embeddings.shape == (1, encoder.features)
    embeddings.sum().backward()
    torch.optim.SGD(encoder.parameters(), 1).step()
    assert not torch.equal(encoder(windows), embeddings)
    np.testing.assert_array_equal(model(minute), before)


def test_embeddings_keep_their_labels(model, recording):
    embedded, samples = model.embed(recording), recording.to_frame()
    middles = samples.label.reindex(embedded.start + np.timedelta64(500, "ms"), method="nearest")
    assert (embedded.label.fillna("").to_numpy() == middles.fillna("").to_numpy()).mean() > 0.98


def test_every_augmentation_can_be_used_alone(minute):
    ours = [kind for kind in Augmentation.kinds().values() if not (kind.for_images or kind.is_users())]
    assert {kind.__name__ for kind in ours} <= set(augmentations.__all__)
    turned = augmentations.Compose(augmentations.Rotation(), seed=1)(minute).numpy()
    np.testing.assert_allclose(
        np.linalg.norm(turned[0, :3], axis=0), np.linalg.norm(minute[0, :3], axis=0), atol=1e-5
    )
    for bad in (with_nan(minute), minute.transpose(0, 2, 1)):
        with pytest.raises(weeklong.InputError):
            augmentations.Compose(augmentations.Rotation())(bad)


@pytest.mark.parametrize("order", [[1, 2, 0, 4, 5, 3], [2, 1, 0, 5, 4, 3]])
def test_windows_whose_sensors_axes_are_in_another_order_are_refused(cohort, order):
    model = weeklong.load_model()
    windows = pd.read_csv(cohort / "sim001.csv")[list(model.channels)].to_numpy()[::2].T[None]
    assert model(windows).shape[1] == len(model.labels)
    with pytest.raises(weeklong.InputError, match="another order"):
        model(windows[:, order])
