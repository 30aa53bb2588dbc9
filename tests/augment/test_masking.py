import pytest
import torch

from weeklong.augment.masking import Masking

# Each cell holds its frame's number, counted from 1.
FRAMES = torch.arange(1.0, 600)[:, None, None].expand(300, 599, 2, 26)


def alter(valid=None, **settings):
    valid = torch.ones(300, 599, dtype=torch.bool) if valid is None else valid
    altered, counted = Masking(**settings)(FRAMES, valid, torch.Generator().manual_seed(0))
    return altered, counted.expand_as(altered)


def test_blocks_of_one_frame_number_the_stated_share():
    _, counted = alter(time_width=1, frequency_share=0)
    assert (counted[:, :, 0, 0].sum(1) == 89).all()


def test_29_blocks_of_3_frames_and_one_band_of_3_bins_in_all_channels():
    altered, counted = alter()
    frames, bins = counted.all(3).all(2), counted.all(1).all(1)
    assert frames.sum(1).max() == 87 and frames.sum(1).min() >= 70
    assert (bins.sum(1) == 3).all() and (bins.int().diff().abs().sum(1) <= 2).all()
    assert torch.equal(counted, (frames[:, :, None, None] | bins[:, None, None]).expand_as(counted))
    assert torch.equal(altered[~counted], FRAMES[~counted])
    assert (altered[bins[:, None, None].expand_as(altered)] == 0).all()


def test_each_window_is_zeroed_swapped_or_left_as_a_whole():
    altered, counted = alter(frequency_share=0)
    fates = []
    for new, old, chosen in zip(altered[..., 0, 0], FRAMES[..., 0, 0], counted[..., 0, 0], strict=True):
        new, old = new[chosen], old[chosen]
        fates.append("zeroed" if (new == 0).all() else "left" if torch.equal(new, old) else "swapped")
        if fates[-1] == "swapped":
            assert (new > 0).all() and (new.diff() == 1).float().mean() > 0.55
    assert [fates.count(fate) / 300 for fate in ("zeroed", "swapped", "left")] == pytest.approx(
        [0.8, 0.1, 0.1], abs=0.05
    )


def test_padding_is_neither_counted_nor_swapped_in():
    altered, counted = alter((torch.arange(599) < 100).expand(300, -1), frequency_share=0)
    assert not counted[:, 100:].any() and counted[:, :, 0, 0].sum(1).max() == 15
    assert altered[:, :100].max() == 100
