"""What each release stored and offered. If one of these fails, mend the code: the folders never change."""

import json
import re

import numpy as np
import pandas as pd
import pytest
import torch
from tests.released.record import (
    HERE,
    copy_files,
    interface,
    probe_windows,
    recipe_digests,
    signals,
    student_job,
)

from weeklong import load_model, read_recording
from weeklong.inference.model import Model
from weeklong.pretraining.job import PretrainJob
from weeklong.pretraining.run_state import RunState
from weeklong.recipes.library import load_recipe
from weeklong.shards.reader import ShardSet
from weeklong.storage import Location
from weeklong.training.checkpoint import Checkpoint

CHANGELOG = (HERE.parents[1] / "CHANGELOG.md").read_text()
RETIRED = dict(re.findall(r"```yaml\n# ([\w-]+)\.yaml\n(.*?)```", CHANGELOG, re.DOTALL))
"""The recipes that are no longer shipped, each with the file that the changelog gives in its place."""


@pytest.fixture(params=sorted(file.parent.name for file in HERE.glob("*/expected.json")))
def release(request, tmp_path):
    copy_files(HERE / request.param, tmp_path)
    return tmp_path


@pytest.fixture
def expected(release):
    return json.loads((release / "expected.json").read_text())


def test_every_flag_key_and_argument_is_still_there(release):
    now, then = interface(), json.loads((release / "interface.json").read_text())
    gone = {name for owner in then for name in then[owner] if name not in now.get(owner, ())}
    assert gone <= RETIRED.keys()


def test_every_recipe_has_the_same_settings(release):
    """Or a run or a sweep that was begun with it would be refused."""
    then = json.loads((release / "recipes.json").read_text())
    for name in RETIRED:
        (release / f"{name}.yaml").write_text(RETIRED[name])
    now = recipe_digests() | recipe_digests([str(release / f"{name}.yaml") for name in RETIRED])
    assert {name: now[name] for name in then} == then


def test_shards_hold_the_same_signals(release, expected):
    assert signals(ShardSet.open(release / "shards")) == expected["signals"]


def test_the_model_gives_the_same_probabilities(release, expected):
    model = load_model(release / "model")
    assert list(model.labels) == expected["labels"]
    np.testing.assert_allclose(model(probe_windows()), expected["probabilities"], atol=1e-4)


def test_the_checkpoint_holds_the_same_encoder(release, expected):
    recipe = load_recipe("weeklong", expected["overrides"])
    job = PretrainJob.create(recipe, [ShardSet.open(release / "shards")], seed=0)
    encoder, done = job.restore(
        Checkpoint(Location.of(release / "checkpoints/paused/checkpoint.safetensors"))
    )
    assert done == expected["paused_at"]
    np.testing.assert_allclose(
        encoder(torch.tensor(probe_windows())).detach(), expected["embeddings"], atol=1e-4
    )


@pytest.mark.parametrize(
    "release", sorted(folder.parent.name for folder in HERE.glob("*/student")), indirect=True
)
def test_a_student_gives_the_same_answers_and_its_paused_run_goes_on(release, expected):
    folder = Location.of(release / "student")
    job, checkpoint = student_job(folder), Checkpoint(folder / "checkpoint.safetensors")
    assert RunState.read(folder / "run.json").identity == job.identity
    for model in (Model.load(folder / "model"), job.restore(checkpoint)[0]):
        answers = model.eval()(torch.tensor(probe_windows())).detach()[..., ::25]
        np.testing.assert_allclose(answers, expected["student"], atol=1e-4)
    job.train(torch.device("cpu"), checkpoint)
    assert checkpoint.step() == job.steps


@pytest.mark.parametrize("release", ["0.1.0"], indirect=True)
def test_the_model_keeps_its_preparation_and_says_what_that_misses(release, cohort, tmp_path):
    table = pd.read_csv(cohort / "sim001.csv")
    table[["thigh_y", "thigh_z"]] *= -1
    table.to_csv(tmp_path / "turned.csv", index=False)
    model, turned = load_model(release / "model"), read_recording(tmp_path / "turned.csv")
    with pytest.warns(UserWarning, match="not corrected.*thigh half-turned"):
        steps = model.predict(turned)
    assert steps.confidence[0] == pytest.approx(
        model(table.iloc[:128, 1:7].to_numpy().T[None]).max(), abs=0.02
    )
    right = model.predict(read_recording(cohort / "sim001.csv"))
    assert (
        model.predict(turned, reorient=True).activity.tolist()
        == right.activity.tolist()
        != steps.activity.tolist()
    )


@pytest.mark.parametrize("release", ["0.1.0"], indirect=True)
def test_the_built_in_model_takes_the_shards_and_says_what_they_do_not_tell(release, weeklong, ray_cluster):
    assert weeklong("predict", release / "shards", "--out", release / "days") == 0
    assert (
        pd.read_csv(release / "days/subjects.csv").doubts.str.contains("from release 0.1.0").tolist()
        == [True] * 2
    )
