from itertools import pairwise

import numpy as np
import pytest
import torch
from scipy.signal import get_window
from scipy.spatial.transform import Rotation

from weeklong.features.movement import split_movement
from weeklong.methods.neighbours import grouped_nt_xent, summarise


@pytest.mark.parametrize("groups", [1, 3])
def test_the_loss_is_nt_xent_within_each_group(groups):
    projections = torch.randn(14, 5, generator=torch.Generator().manual_seed(0))
    units = (projections / projections.norm(dim=1, keepdim=True)).numpy()
    losses = []
    for members in np.array_split(np.arange(7), groups):
        views = [*members, *(members + 7)]
        for view in views:
            odds = {other: np.exp(units[view] @ units[other] / 0.3) for other in views if other != view}
            losses.append(-np.log(odds[(view + 7) % 14] / sum(odds.values())))
    assert float(grouped_nt_xent(projections, groups, 0.3)) == pytest.approx(np.mean(losses), rel=1e-5)


def test_movement_along_and_across_gravity_does_not_depend_on_how_the_sensor_is_turned():
    phase = np.linspace(0, 8 * np.pi, 128, endpoint=False)
    upright = np.stack([1 + 0.3 * np.sin(phase), 0.2 * np.cos(phase), 0.2 * np.sin(phase)])
    turn = Rotation.random(random_state=0).as_matrix()
    gravity, movement = split_movement(torch.tensor(np.vstack([upright, turn @ upright])[None]))
    np.testing.assert_allclose(gravity[0], [[1, 0, 0], turn[:, 0]], atol=1e-9)
    for sensor in movement[0]:
        np.testing.assert_allclose(sensor[3:], [0.3 * np.sin(phase), np.full(128, 0.2)], atol=1e-9)


def test_the_summary_has_band_amplitudes_posture_and_drift():
    window = np.random.default_rng(0).normal([[1], [0], [0]], 0.2, (3, 128))
    summary = summarise(torch.tensor(window[None], dtype=torch.float32))[0].numpy()
    power = np.abs(np.fft.rfft((window[1] - window[1].mean()) * get_window("hann", 128))) ** 2
    edges = [1, 2, 2, 4, 6, 10, 16, 25, 39]
    expected = [np.log(power[low:high].sum() ** 0.5 + 0.05) for low, high in pairwise(edges)]
    np.testing.assert_allclose(summary[8:16], expected, atol=1e-4)
    drift = window[:, 64:].mean(1) - window[:, :64].mean(1)
    np.testing.assert_allclose(summary[40:], [*window.mean(1), *window.mean(1), *drift], atol=1e-5)
