import numpy as np
import pytest
import torch
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation as ScipyRotation

from weeklong.augment.base import Augmentation
from weeklong.augment.rotation import rotation_matrices

NEEDS = {"one-of": {"pool": ["jitter", ["scaling", "permutation"]]}}
KINDS = sorted(Augmentation.kinds())
FOR_IMAGES = {name for name, kind in Augmentation.kinds().items() if kind.for_images}


def seeded(seed=0):
    return torch.Generator().manual_seed(seed)


def run(name, windows, seed=0, **settings):
    return Augmentation.model_validate({"name": name, **NEEDS.get(name, {}), **settings})(
        windows, seeded(seed)
    )


@pytest.fixture
def windows():
    return torch.randn(64, 6, 100, generator=seeded(9))


@pytest.fixture
def ramps():
    return torch.arange(100.0).expand(64, 6, 100)


@pytest.mark.parametrize("name", KINDS)
def test_changes_a_copy_repeatably(name, windows):
    windows = windows.sigmoid().unflatten(2, (10, 10)) if name in FOR_IMAGES else windows
    original = windows.clone()
    changed = run(name, windows)
    assert changed.shape == windows.shape and not torch.equal(changed, windows)
    assert torch.equal(windows, original)
    assert torch.equal(changed, run(name, windows))


@pytest.mark.parametrize("name", KINDS)
def test_stays_on_the_device(name):
    assert run(name, torch.empty(8, 6, *((10, 10) if name in FOR_IMAGES else (100,)), device="meta")).is_meta


def test_time_warp_matches_scipy_window_by_window(windows):
    points = 1 + 0.09 * torch.randn(64, 1, 6, generator=seeded())
    for window, knots, warped in zip(windows, points, run("time-warp", windows), strict=True):
        elapsed = CubicSpline(np.linspace(0, 99, 6), knots[0])(np.arange(100)).cumsum()
        positions = (elapsed - elapsed[0]) / (elapsed[-1] - elapsed[0]) * 99
        expected = [np.interp(positions, np.arange(100), channel) for channel in window]
        np.testing.assert_allclose(warped, expected, atol=1e-3)


def test_magnitude_warp_is_a_spline_through_its_knots():
    points = 1 + 0.2 * torch.randn(4, 1, 6, generator=seeded())
    expected = CubicSpline(np.linspace(0, 99, 6), points, axis=-1)(np.arange(100))
    np.testing.assert_allclose(run("magnitude-warp", torch.ones(4, 1, 100)), expected, atol=1e-5)


def test_window_slice_stretches_a_random_part(ramps):
    sliced = run("window-slice", ramps)
    np.testing.assert_allclose(sliced.diff(), 0.85, atol=1e-4)
    assert sliced.min() >= 0 and sliced.max() <= 99 and sliced[:, 0, 0].std() > 3


def test_permutation_moves_whole_pieces_of_all_channels_together(ramps):
    permuted = run("permutation", ramps, pieces=4)
    assert torch.equal(permuted.sort().values, ramps)
    assert torch.equal(permuted[:, 0], permuted[:, 5])
    assert (permuted[:, 0].diff() != 1).sum(1).max() == 3


def test_jitter_and_scaling_have_their_spread():
    ones = torch.ones(4000, 3, 10)
    assert (run("jitter", ones) - 1).std() == pytest.approx(0.15, rel=0.02)
    factors = run("scaling", ones)
    assert torch.equal(factors, factors[:, :1, :1].expand_as(ones))
    assert (factors.mean(), factors.std()) == pytest.approx((1, 0.4), abs=0.02)


def test_rotation_matrices_match_scipy():
    vectors = ScipyRotation.random(20, 0).as_rotvec()
    angles = np.linalg.norm(vectors, axis=1)
    ours = rotation_matrices(torch.tensor(vectors / angles[:, None]), torch.tensor(angles))
    np.testing.assert_allclose(ours, ScipyRotation.from_rotvec(vectors).as_matrix(), atol=1e-6)


def test_rotation_turns_each_sensor_rigidly_within_its_limit(windows):
    before, after = (x.unflatten(1, (2, 3)) for x in (windows, run("rotation", windows, max_degrees=20)))
    torch.testing.assert_close(after.norm(dim=2), before.norm(dim=2))
    assert 17 < torch.cosine_similarity(before, after, dim=2).min().arccos().rad2deg() <= 20.01


def test_a_pool_gives_each_window_one_entry(windows):
    drawn = run("one-of", windows, pool=["none", "jitter"])
    assert (drawn == windows).flatten(1).all(1).sum() == 32


def test_negation_reversal_and_shuffling_only_rearrange(windows):
    np.testing.assert_array_equal(run("negate", windows), -windows.numpy())
    np.testing.assert_array_equal(run("reverse", windows), windows.numpy()[..., ::-1])
    shuffled = run("shuffle-channels", torch.arange(6.0)[:, None].expand(64, 6, 10))
    assert (shuffled.sort(1).values == torch.arange(6.0)[:, None]).all() and len(
        shuffled[:, :, 0].unique(dim=0)
    ) > 50


def test_time_shift_rolls_and_equal_permutation_keeps_fifths(ramps):
    for shifted in run("time-shift", ramps):
        np.testing.assert_array_equal(shifted, np.roll(ramps[0], int(shifted[0].argmin()), axis=1))
    fifths = run("permutation", ramps, equal=True)[:, 0].view(64, 5, 20)
    assert (fifths.diff() == 1).all() and (fifths[..., 0] % 20 == 0).all()


def test_colour_distortion_part_by_part():
    images = 0.4 + 0.2 * torch.rand(50, 3, 8, 8, generator=seeded())
    off = {"brightness": 0, "contrast": 0, "saturation": 0, "hue": 0, "grey_share": 0, "jitter_share": 1}

    def only(**part):
        return run("colour-distortion", images, **off | part)

    grey = np.einsum("bchw,c->bhw", images, [0.299, 0.587, 0.114])[:, None]
    np.testing.assert_allclose(only(grey_share=1), grey.repeat(3, 1), atol=1e-6)
    assert (only(brightness=0.3) - images).std((1, 2, 3)).max() < 1e-6
    for changed, centre in (
        (only(contrast=0.5), images.mean((2, 3), keepdim=True)),
        (only(saturation=0.5), torch.tensor(grey).float()),
    ):
        factor = (changed - centre).norm(dim=1).sum((1, 2)) / (images - centre).norm(dim=1).sum((1, 2))
        assert 0.5 <= factor.min() < 0.7 and 1.3 < factor.max() <= 1.5
        torch.testing.assert_close(changed, centre + factor.view(-1, 1, 1, 1) * (images - centre))
    turned = only(hue=0.3)
    torch.testing.assert_close(turned.mean(1), images.mean(1))
    torch.testing.assert_close(turned.norm(dim=1), images.norm(dim=1))


def test_crop_and_flip_move_pixels_as_they_say():
    across = torch.linspace(0, 1, 16).expand(200, 3, 16, 16)
    cropped = run("crop-resize", across)
    sides = cropped[:, 0, 0, -1] - cropped[:, 0, 0, 0]
    assert 0.5 <= sides.min() < 0.55 and sides.max() > 0.95
    torch.testing.assert_close(cropped[:, 0, 3].diff(), (sides / 15)[:, None].expand(-1, 15))
    flipped = run("flip", across)
    mirrored = flipped[:, 0, 0, 0] == 1
    assert 80 < mirrored.sum() < 120 and torch.equal(flipped[mirrored], across[mirrored].flip(-1))


def test_pace_reads_at_one_speed_about_the_middle_and_mirrors_the_ends(ramps):
    read = run("pace", ramps, shift_samples=0, wobble_samples=0)[:, 0].numpy()
    speeds = read[:, 50] - read[:, 49]
    assert np.exp(-0.2) <= speeds.min() < 0.9 < 1.1 < speeds.max() <= np.exp(0.2)
    places = 49.5 + speeds[:, None] * (np.arange(100) - 49.5)
    np.testing.assert_allclose(read, np.where(places > 99, 198 - places, np.abs(places)), atol=0.01)


def test_vigour_scales_movement_and_keeps_gravity(windows):
    changed = run("vigour", windows + 1, max_log_factor=0.2, axis_log_factor=0.1)
    torch.testing.assert_close(changed.mean(2), windows.mean(2) + 1)
    logs = (changed.std(2) / windows.std(2)).log()
    assert 0.2 < logs.abs().max() <= 0.3 and 0.1 < (logs.amax(1) - logs.amin(1)).max() <= 0.2
