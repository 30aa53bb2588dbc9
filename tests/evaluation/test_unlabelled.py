import numpy as np
import pytest

from weeklong.evaluation import unlabelled
from weeklong.evaluation.unlabelled import unlabelled_windows


def origins(blocks):
    return np.rint(np.concatenate(blocks)[:, :, 0] * [10, 10_000]).astype(int)


def test_a_large_budget_brings_every_window_once_in_small_blocks(planted, monkeypatch):
    monkeypatch.setattr(unlabelled, "BLOCK_BYTES", 4 * 2 * 200 * 60)
    blocks = list(unlabelled_windows([planted], ["back_x", "back_y"], 200, 100, 0, hours=100))
    assert len(blocks) > 8 and max(map(len, blocks)) <= 60
    ticks = [*range(0, 14_901, 100), *range(15_700, 16_751, 100)]
    assert origins(blocks).tolist() == [[subject, tick] for subject in (1, 2, 3) for tick in ticks]


def test_a_small_budget_is_kept_and_spread_over_subjects(planted):
    blocks = list(unlabelled_windows([planted], ["back_x", "back_y"], 20, 20, 0, hours=0.5))
    assert np.bincount(origins(blocks)[:, 0])[1:] == pytest.approx(300, abs=2)
