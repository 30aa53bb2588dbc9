"""What every shipped recipe is fed, at its own window, batch and selection."""

import zlib
from itertools import pairwise

import numpy as np
import pytest

from weeklong.pretraining.feed import places_of
from weeklong.pretraining.job import PretrainJob
from weeklong.recipes.library import load_recipe, recipe_names
from weeklong.recordings.recording import Chunk
from weeklong.shards.cohort_index import index_name, write_cohort_index
from weeklong.shards.manifest import Manifest
from weeklong.shards.reader import ShardSet
from weeklong.shards.writer import ShardWriter
from weeklong.storage import Location

HOURS = np.array([2, 2, 4, 8])
HOUR = 3600 * 25
CHANNELS = ["thigh_x", "thigh_y", "thigh_z"]
STEPS = 64


def feeding(recipe):
    own = recipe.pretrain
    window = own.window_samples or recipe.window.samples, own.hop_samples or recipe.window.hop_samples
    return str((window, own.method.pairing, own.train.batch_size, own.select))


FEEDS = {
    feeding(one): one.name for one in map(load_recipe, reversed(recipe_names())) if one.pretrain
}.values()


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    """x tells the person, y the hour and z is noise. All move in their first hour, and take it off in their second."""
    folder, rng, shards = Location.of(tmp_path_factory.mktemp("people")), np.random.default_rng(0), []
    for person, hours in enumerate(HOURS):
        hour = np.arange(hours * HOUR) // HOUR
        noise = 1 + rng.normal(0, np.where(hour == 0, 0.3, 0.002))
        samples = np.float32([np.full(len(hour), person / 100), hour / 100, noise])
        chunk = Chunk(
            np.arange(len(hour)) * 40_000_000, samples, not_worn=np.uint8(hour == 1), starts_stretch=True
        )
        shards.append(ShardWriter(folder, CHANNELS, 25).write(f"p{person}", f"p{person}", [chunk], []))
    described = {"dataset": "people", "simulated": True, "label_names": [], "settings": {}}
    placed = write_cohort_index(folder, shards)
    manifest = Manifest(
        rate_hz=25, channels=CHANNELS, cohort_index=index_name(shards), shards=placed, **described
    )
    return ShardSet(folder, manifest)


@pytest.mark.thorough
@pytest.mark.parametrize("name", FEEDS)
def test_batches_do_not_repeat_and_people_and_hours_are_drawn_as_the_recipe_says(name, people):
    job = PretrainJob.create(
        load_recipe(name, ["window.rate_hz=25", "window.gyroscope=false"]), [people], seed=0
    )
    size, select, pairing = job.settings.train.batch_size, job.settings.select, job.stream.pairing
    steps = min(STEPS, 2**24 // (size * job.stream.example_shape[1]))
    one = np.array(list(job.stream.batches(0, steps, size)))
    eight = [list(job.stream.batches(0, steps, size, places_of(rank, 8, size))) for rank in range(8)]
    np.testing.assert_array_equal(np.concatenate(eight, axis=1), one[:, : size - size % 8])
    assert len({zlib.crc32(batch) for own in eight for batch in own}) == 8 * steps
    windows = np.array([[zlib.crc32(window) for window in batch] for batch in one])
    assert max(np.isin(later, earlier).mean() for earlier, later in pairwise(windows)) < 0.3

    expected = (np.arange(8) < HOURS[:, None]).astype(float)
    expected[:, 1] *= not select.min_worn_share
    if select.balance_intensity:
        expected[:, 0] *= expected[:, 1:].sum() / 4
    expected /= expected.sum()
    person, hour = np.rint(100 * one[:, :, :2, one.shape[-1] // 2].reshape(-1, 2).T).astype(int)
    found = np.bincount(8 * person + hour, minlength=32).reshape(4, 8) / len(person)
    layout = job.stream.layout(size, steps)
    draws = (len(layout.columns) - 1) * layout.turns
    assert found.sum(1) == pytest.approx(expected.sum(1), abs=max(0.05, 1.01 / draws))
    assert not found[expected == 0].any()
    if pairing and pairing.movement_power:  # movement counts for more within each person
        assert found[:, 0].sum() > expected[:, 0].sum()
    else:
        assert found == pytest.approx(expected, abs=0.025)
