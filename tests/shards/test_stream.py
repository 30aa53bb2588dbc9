import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from weeklong.errors import InputError
from weeklong.shards.corpus import Corpus
from weeklong.shards.reader import ShardSet
from weeklong.shards.selection import Selection, spread_budget
from weeklong.shards.stream import WindowStream
from weeklong.storage import Location

CHANNELS = ["back_x", "back_y"]


def stream_of(*datasets, samples=20, seed=0, pad=False, **selection):
    return WindowStream(Corpus.over(datasets, CHANNELS, samples, 10, Selection(**selection), seed, pad))


def drawn(stream, batch_size=300, steps=30):
    return np.array(list(stream.batches(0, steps, batch_size)))


def origins(windows):
    """Subject numbers and ticks of a tenth of a second."""
    return np.rint(windows[..., 0, 0] * 10).astype(int), np.rint(windows[..., 1, :] * 10_000).astype(int)


def test_windows_are_gap_free_on_the_hop_grid_and_widely_mixed(planted):
    stream = stream_of(planted)
    assert stream.corpus.windows == 3 * (1509 + 124)
    subjects, ticks = origins(drawn(stream))
    assert (np.diff(ticks) == 1).all() and (ticks[..., 0] % 10 == 0).all()
    assert np.bincount(subjects[0])[1:].min() > 70
    assert len(set(zip(subjects[0], ticks[0, :, 0] // 3000, strict=True))) >= 17


def test_a_window_may_span_rows_but_no_gap(planted):
    ticks = origins(drawn(stream_of(planted, samples=7000), 16, 8))[1]
    assert (np.diff(ticks) == 1).all() and ticks.max() < 15_100 and len(np.unique(ticks[..., 0])) > 90
    with pytest.raises(InputError, match="no gap-free stretch holds a window of 15101"):
        stream_of(planted, samples=15_101)


def test_a_short_stretch_is_padded_if_the_method_takes_that(planted):
    windows = drawn(stream_of(planted, samples=15_090, pad=True), 9, 2)[..., 1, :].reshape(18, -1)
    lengths = np.isfinite(windows).sum(1)
    assert set(lengths) == {1250, 15_090}
    assert (np.rint(windows[lengths == 1250, :1250] * 10_000) == 15_700 + np.arange(1250)).all()


def test_a_stream_resumes_at_any_step_and_any_workers_share_the_same_batches(planted):
    stream = stream_of(planted)
    assert stream.layout(300, 900).steps < 450
    unbroken = drawn(stream, 300, 900)
    np.testing.assert_array_equal(list(stream.batches(451, 900, 300)), unbroken[451:])
    parts = [list(stream.batches(890, 900, 300, range(first, first + 75))) for first in range(0, 300, 75)]
    np.testing.assert_array_equal(np.concatenate(parts, axis=1), unbroken[890:])
    assert not np.array_equal(next(stream_of(planted, seed=1).batches(0, 900, 300)), unbroken[0])


def test_only_the_cohorts_index_is_opened_and_rows_come_in_large_reads(planted, tmp_path, monkeypatch):
    shutil.copytree(planted.location.path, tmp_path, dirs_exist_ok=True)
    for file in tmp_path.glob("shards/*.index.arrow"):
        file.unlink()
    reads, read_range = [], Location.read_range
    monkeypatch.setattr(Location, "read_range", lambda *asked: reads.append(asked) or read_range(*asked))
    drawn(stream_of(ShardSet.open(tmp_path)), 64, 1000 // 4)
    sizes = {Path(file.path).stat().st_size - size for file, _, size in reads if "shards" in file.parts}
    assert max(sizes) < 2000  # all of a shard but its footer


def test_shards_without_a_cohorts_index_give_the_same_batches(planted, tmp_path):
    shutil.copytree(planted.location.path, tmp_path, dirs_exist_ok=True)
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    (tmp_path / manifest.pop("cohort_index")).unlink()
    with pytest.raises(InputError, match=r"cohort-.* is missing or damaged"):
        stream_of(ShardSet.open(tmp_path))
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    np.testing.assert_array_equal(drawn(stream_of(ShardSet.open(tmp_path))), drawn(stream_of(planted)))


@pytest.mark.parametrize("kept_share", [0, 0.3, 0.9])
def test_a_shard_that_is_cut_short_is_named(planted, tmp_path, kept_share):
    shutil.copytree(planted.location.path, tmp_path, dirs_exist_ok=True)
    file = tmp_path / planted.shards[1].file
    file.write_bytes(file.read_bytes()[: int(kept_share * file.stat().st_size)])
    with pytest.raises(InputError, match=f"{file.name} is missing or damaged"):
        drawn(stream_of(ShardSet.open(tmp_path)))


@pytest.mark.parametrize(("hours", "last_tick"), [((0, 6), 11_999), ((23.9, 6), 5_999)])
def test_night_hours_are_left_out(planted, hours, last_tick):
    assert origins(drawn(stream_of(planted, skip_hours=hours), steps=100))[1].max() == last_tick


def test_rows_that_were_not_worn_are_left_out():
    index = {"length": np.full(3, 100), "worn_share": np.array([1, 0.5, np.nan])}
    assert Selection(min_worn_share=0.9).usable_samples(index, 50).tolist() == [100, 0, 100]


def test_a_number_of_hours_is_spread_over_subjects(planted):
    stream = stream_of(planted, hours=0.3)
    subjects, ticks = origins(drawn(stream, steps=100))
    for subject in (1, 2, 3):
        assert len(np.unique(ticks[subjects == subject])) == pytest.approx(3600, abs=20)


def test_a_budget_fills_up_from_those_who_have_more_or_goes_to_a_few():
    rng = np.random.default_rng(0)
    assert spread_budget(np.array([10, 500, 900]), 610, 100, rng).tolist() == [10, 300, 300]
    assert sorted(spread_budget(np.full(1000, 500), 300, 100, rng))[-4:] == [0, 100, 100, 100]


def test_balancing_draws_rare_movement_as_often_as_stillness(planted):
    def moving_share(**selection):
        subjects, ticks = origins(drawn(stream_of(planted, **selection), 2000))
        return ((subjects == 1) & (ticks[..., 0] < 3000)).mean()

    assert moving_share() == pytest.approx(0.06, abs=0.02)
    assert moving_share(balance_intensity=True) == pytest.approx(0.5, abs=0.04)


@pytest.mark.parametrize(("mix", "share"), [("size", 1 / 3), ("equal", 1 / 2)])
def test_data_sets_mix_by_size_or_equally(planted, mix, share):
    stream = stream_of(planted.only(["s1"]), planted.only(["s2", "s3"]), mix=mix)
    assert (origins(drawn(stream, 2000))[0] == 1).mean() == pytest.approx(share, abs=0.04)
