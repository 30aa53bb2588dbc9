from dataclasses import replace

import pytest

from weeklong.pretraining.inputs import PretrainInputs
from weeklong.pretraining.job import PretrainJob
from weeklong.pretraining.sizing import describe, sized
from weeklong.recipes.library import load_recipe


def job_of(shards, hours, recipe="weeklong", *overrides):
    job = PretrainJob.create(load_recipe(recipe, overrides), [shards], seed=0)
    corpus = replace(job.stream.corpus, samples=job.stream.corpus.samples * hours / job.stream.corpus.hours)
    return replace(job, stream=replace(job.stream, corpus=corpus))


def figures(job):
    return job.steps, job.settings.train.batch_size, job.settings.train.learning_rate


@pytest.mark.parametrize(
    ("hours", "workers", "expected"),
    [
        (1, 1, (1200, 128, 0.004)),
        (50, 1, (2400, 128, 0.004)),
        (50, 64, (1200, 8192, 0.008)),
        (4e6, 1, (480_000, 128, 0.004)),
        (4e6, 64, (7500, 8192, 0.008)),
    ],
)
def test_steps_batch_and_rate_follow_the_data_and_the_workers(shards, hours, workers, expected):
    assert figures(sized(job_of(shards, hours), workers)) == pytest.approx(expected, rel=1e-3)


def test_what_the_user_or_a_paper_sets_stays(shards, tmp_path):
    assert figures(sized(job_of(shards, 4e6, "weeklong", "pretrain.train.steps=2400"), 4)) == (
        2400,
        512,
        0.008,
    )
    (tmp_path / "mine.yaml").write_text("extends: weeklong\npretrain: {train: {batch_size: 64}}")
    assert figures(sized(job_of(shards, 400, str(tmp_path / "mine.yaml")), 4)) == pytest.approx(
        (4800, 64, 0.004), 1e-3
    )
    assert figures(sized(job_of(shards, 4e6, "selfpab"), 8)) == (937_500, 64, 0.0001)


def test_a_started_run_keeps_its_figures_on_other_workers(shards):
    job = job_of(shards, 4e6)
    first = sized(job, 8)
    assert sized(job, 3, first.identity["pretrain"]["train"]).identity == first.identity
    assert sized(job, 3, job.identity["pretrain"]["train"]).key == job.key  # as release 0.1.0 started it
    assert "at most 2.2% of it" in describe(PretrainInputs(job.card.recipe, [shards]), first, "mine", "8")


def test_a_dry_run_prints_the_plan_and_stores_nothing(weeklong, shards, workspace, capsys):
    assert weeklong("pretrain", "--data", shards.location, "--name", "dry", "--workers", 64, "--dry-run") == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert all(
        part in printed for part in ("People: 4", "Hours: 0.4", "Workers: 64", "Batch: 8,192", "all of it")
    )
    assert not (workspace.checkpoints / "dry").exists()
