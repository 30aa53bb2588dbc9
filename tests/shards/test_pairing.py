import numpy as np

from weeklong.shards.corpus import Corpus
from weeklong.shards.pairing import Pairing
from weeklong.shards.selection import Selection
from weeklong.shards.stream import WindowStream


def draw(data, batch_size=40, seed=0, select=None, **pairing):
    """Subject numbers (batch, window), and ticks (batch, window, window or partner, time)."""
    corpus = Corpus.over([data], ["back_x", "back_y", "back_z"], 20, 10, Selection(**select or {}), seed)
    block = np.array(list(WindowStream(corpus, Pairing(**pairing)).batches(0, 400, batch_size)))
    ticks = np.rint(block[:, :, 1] * 10_000).astype(int)
    return np.rint(block[:, :, 0, 0] * 10).astype(int), ticks.reshape(*ticks.shape[:2], 2, 20)


def test_a_partner_is_near_its_window_and_in_the_same_stretch(planted):
    _, ticks = draw(planted, within_s=3, group_windows=10)
    assert (np.diff(ticks) == 1).all()
    assert set((ticks[..., 1, 0] - ticks[..., 0, 0]).ravel()) == set(range(-30, 31))
    rows = np.digitize(ticks, [15_100])
    assert (rows.min((2, 3)) == rows.max((2, 3))).all()


def test_each_group_is_of_one_subject_and_subjects_take_turns(planted):
    subjects, _ = draw(planted, batch_size=35, group_windows=10)
    groups = np.array_split(subjects, 3, axis=1)
    assert all((group == group[:, :1]).all() for group in groups)
    assert set(subjects.ravel()) == {1, 2, 3} and len({tuple(batch) for batch in subjects}) > 1


def test_movement_is_drawn_more_often_only_when_asked(planted):
    def moving_share(power):
        ticks = [
            draw(planted.only(["s1"]), 200, n, movement_power=power, group_windows=50)[1] for n in (0, 1)
        ]
        return (np.array(ticks)[..., 0, 0] < 3000).mean()

    assert abs(moving_share(0) - 3000 / 16_350) < 0.05
    assert moving_share(1) > 0.35


def test_pairs_depend_on_the_seed_alone_and_keep_to_the_selection(planted):
    select = {"skip_hours": (0, 6)}
    first, again, other = (draw(planted, seed=seed, select=select)[1] for seed in (3, 3, 4))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
    assert first.max() < 12_000  # midnight
