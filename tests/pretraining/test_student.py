import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch

from weeklong.errors import InputError
from weeklong.evaluation.contract import StrayTensors
from weeklong.evaluation.experiment import Experiment
from weeklong.evaluation.metrics import Confusions
from weeklong.evaluation.predictions import predict
from weeklong.inference.derived_recipes import student_recipe
from weeklong.inference.model import Model
from weeklong.inference.numpy_model import NumpyModel
from weeklong.pretraining.drift import Drift
from weeklong.pretraining.inputs import PretrainInputs
from weeklong.pretraining.sizing import describe
from weeklong.recipes.library import load_recipe
from weeklong.shards.reader import ShardSet
from weeklong.storage import Location
from weeklong.training.checkpoint import Checkpoint

CPU = torch.device("cpu")


def relabelled(cohort, folder, ingest_here, change):
    (folder / "raw").mkdir()
    for file in sorted(cohort.glob("*.csv")):
        table = pd.read_csv(file)
        table.assign(label=change(table["label"])).to_csv(folder / "raw" / file.name, index=False)
    return ingest_here(folder / "raw", folder / "shards", resample_hz=25, optional_sensors=["back"]).shards


def test_a_resumed_student_ends_as_an_unbroken_one(student_job, mixed_shards, teacher, tmp_path):
    job, checkpoint = student_job([mixed_shards], [mixed_shards]), Checkpoint(Location.of(tmp_path / "c"), 0)

    def interrupt(progress):
        if progress.step == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        job.train(CPU, checkpoint, interrupt)
    resumed = job.train(CPU, checkpoint)
    torch.testing.assert_close(resumed.state_dict(), job.train(CPU).state_dict(), rtol=0, atol=0)
    assert resumed.weights_digest != teacher.weights_digest == job.teacher.weights_digest


@pytest.mark.parametrize(("with_labels", "share"), [(False, 0.4), (True, 1)])
def test_without_labels_the_weights_move_only_part_of_the_way(
    with_labels, share, student_job, mixed_shards, teacher
):
    labelled, key = [mixed_shards] * with_labels, "pretrain.method.moved_share_without_labels=1"
    usual, whole = (student_job([mixed_shards], labelled, keys).train(CPU) for keys in ([], [key]))
    assert whole.weights_digest != teacher.weights_digest
    for first, own, last in zip(teacher.parameters(), usual.parameters(), whole.parameters(), strict=True):
        torch.testing.assert_close(own, first + share * (last - first), rtol=0, atol=1e-6)


def test_a_student_of_another_size_moves_from_where_its_imitation_ended(student_job, mixed_shards, tmp_path):
    keys, checkpoint = ["encoder.filters=24"], Checkpoint(Location.of(tmp_path / "c"), 0)
    job = student_job([mixed_shards], keys=[*keys, "pretrain.train.steps=8"])
    imitated = replace(job, until=6).train(CPU, checkpoint)
    replace(job, until=7).train(CPU, checkpoint)
    resumed = job.train(CPU, checkpoint)
    whole = student_job(
        [mixed_shards], keys=[*keys, "pretrain.train.steps=8", "pretrain.method.moved_share_without_labels=1"]
    ).train(CPU)
    assert whole.weights_digest != imitated.weights_digest
    for first, own, last in zip(imitated.parameters(), resumed.parameters(), whole.parameters(), strict=True):
        torch.testing.assert_close(own, first + 0.4 * (last - first), rtol=0, atol=1e-6)


def test_a_step_makes_no_tensor_on_the_wrong_device(student_job, mixed_shards):
    job, meta = student_job([mixed_shards], [mixed_shards]), torch.device("meta")
    model, objective = job.build()
    batch = next(job.batches(model.to(meta), job.stream.batches(0, 1, 12), 0, range(12), meta))
    loop = job.loop(objective, meta)
    loop.step(batch)
    with StrayTensors() as watch:
        assert loop.step(batch)["loss"].is_meta
    assert watch.strays == []


def test_lying_and_sitting_are_sharpened_together_and_divided_as_by_the_teacher(student_job, mixed_shards):
    objective = student_job([mixed_shards]).build()[1]
    at = [objective.classes.index(name) for name in ("lying", "sitting", "standing")]
    answers, teachers = torch.zeros(2, 1, 1, len(objective.classes))
    answers[..., at], teachers[..., at] = torch.tensor([0.7, 0.1, 0.2]), torch.tensor([0.01, 0.03, 0.96])
    expected = torch.tensor([0.25 * 0.8**2, 0.75 * 0.8**2, 0.2**2]) / (0.8**2 + 0.2**2)
    torch.testing.assert_close(objective._targets(answers, teachers.log())[0, 0, at], expected)


def test_the_cohorts_labels_are_never_read(student_job, mixed_cohort, mixed_shards, ingest_here, tmp_path):
    other = relabelled(mixed_cohort, tmp_path, ingest_here, lambda labels: labels[::-1].to_numpy())
    assert (
        student_job([other]).train(CPU).weights_digest
        == student_job([mixed_shards]).train(CPU).weights_digest
    )


def test_a_student_knows_its_teacher_and_all_whom_either_saw(student_job, mixed_shards, teacher, tmp_path):
    cohort, labelled = (
        mixed_shards.only(mixed_shards.subjects[:3]),
        mixed_shards.only(mixed_shards.subjects[3:]),
    )
    student_job([cohort], [labelled]).train(CPU).save(tmp_path)
    card = Model.load(tmp_path).card
    assert [(one.name, one.digest) for one in card.teachers] == [
        ("builtin:activity-2", teacher.weights_digest),
        ("builtin:activity-1", teacher.card.teachers[0].digest),
    ]
    assert {one.digest for one in card.seen} == {
        one.digest for one in (*teacher.card.seen, *mixed_shards.shards)
    }
    assert (card.input, card.label_names) == (teacher.card.input, teacher.card.label_names)


@pytest.mark.parametrize("recipe", [None, "free-living-large"])
def test_a_student_of_any_width_runs_in_numpy(recipe, student_job, mixed_shards, tmp_path):
    keys = ["encoder.fine_filters=8", "encoder.filters=24"] if recipe else []
    job = student_job([mixed_shards], keys=keys, recipe=recipe)
    assert job.inherits == (recipe is None)
    (model := job.train(CPU)).save(tmp_path)
    samples = np.random.default_rng(0).normal(size=(6, 500)).astype(np.float32)
    expected = model(torch.from_numpy(samples)[None])[0, :, ::25].T.detach()
    np.testing.assert_allclose(NumpyModel.load(tmp_path).network.probabilities(samples), expected, atol=1e-3)


def test_weights_that_do_not_fit_their_card_are_refused_in_numpy(
    student_job, mixed_shards, teacher, tmp_path
):
    teacher.save(tmp_path / "one")
    student_job([mixed_shards], keys=["encoder.fine_layers=1"]).build()[0].save(tmp_path / "other")
    shutil.copy(tmp_path / "other/weights.safetensors", tmp_path / "one")
    with pytest.raises(InputError, match=r"weights\.safetensors is missing or damaged, or does not fit"):
        NumpyModel.load(tmp_path / "one")


@pytest.mark.parametrize("name", ["student", "free-living"])
def test_people_with_a_thigh_alone_take_part(name, student_job, mixed_shards):
    job = (
        student_job([mixed_shards])
        if name == "student"
        else PretrainInputs(load_recipe(name), [mixed_shards]).job
    )
    assert (len(job.stream.corpus.sources), job.stream.corpus.unused()) == (4, "")
    assert job.stream.corpus.hours == pytest.approx(mixed_shards.hours)


def test_so_do_those_of_shards_that_store_no_back(
    student_job, mixed_cohort, mixed_shards, ingest_here, tmp_path
):
    (tmp_path / "raw").mkdir()
    shutil.copy(sorted(mixed_cohort.glob("*.csv"))[-1], tmp_path / "raw")
    alone = ingest_here(tmp_path / "raw", tmp_path / "shards", resample_hz=25).shards
    stored = mixed_shards.only(alone.subjects)
    assert len(alone.manifest.channels) == 3
    assert student_job([alone]).train(CPU).weights_digest == student_job([stored]).train(CPU).weights_digest


def test_so_do_those_whom_an_earlier_release_stored_as_never_worn(student_job, mixed_shards, monkeypatch):
    from weeklong.shards import corpus

    read = corpus.read_part
    monkeypatch.setattr(
        corpus, "read_part", lambda *place: (own := read(*place)) | {"worn_share": 0 * own["worn_share"]}
    )
    shards = [shard.model_copy(update={"sketches": None}) for shard in mixed_shards.shards]
    old = ShardSet(mixed_shards.location, mixed_shards.manifest.model_copy(update={"shards": shards}))
    job = student_job([old])
    plan = describe(PretrainInputs(job.card.recipe, [old]), job, "old", "1")
    assert "2 of 4" in plan and "0.20 hours not worn" in plan and "taken for granted in 2 people" in plan


def test_the_plan_says_who_is_left_out_for_lack_of_a_sensor(mixed_shards):
    inputs = PretrainInputs(load_recipe("simclr", ["pretrain.select.hours=0.15"]), [mixed_shards])
    plan = " ".join(describe(inputs, inputs.job, "pairs", "1").split())
    assert "People: 2 of 4" in plan
    assert "Unused: 0.20 hours of people who lack the back sensor, 0.05 hours beyond select.hours" in plan


def test_labels_that_the_teacher_does_not_know_are_named(
    student_job, mixed_cohort, mixed_shards, ingest_here, tmp_path
):
    own = relabelled(
        mixed_cohort, tmp_path, ingest_here, lambda labels: np.where(labels == 1, "strolling", "resting")
    )
    with pytest.raises(InputError, match=r"knows none of the labels of --labelled: .*strolling"):
        student_job([mixed_shards], [own])
    labels = student_job([mixed_shards], [own], ["classifier.labels.merge.walking=[strolling]"]).labels
    assert labels.unknown == ["resting"] and "without resting" in labels.describe()
    assert set(np.unique(labels.windows.sample_labels)) == {-1, labels.windows.label_names.index("walking")}


def test_a_teacher_must_run_along_stretches_and_fixes_the_window(classifier, teacher):
    with pytest.raises(InputError, match="--teacher is a classifier of windows"):
        student_recipe(None, [], Model.load(classifier).card)
    with pytest.raises(InputError, match="cannot change what --teacher has fixed"):
        student_recipe(None, ["window.rate_hz=50"], teacher.card)


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({(0, 1): 50, (2, 0): 5}, ""),
        ({(0, 1): 150}, "sitting went from 60.0% of the time to 45.0%"),
        ({(2, 1): 20}, "running went from 2.0% of the time to 0.0%"),
        ({(0, 1): 120, (1, 0): 120}, "agree on only 76.0%"),
    ],
)
def test_drift_is_a_large_change_of_a_share_or_little_agreement(changes, fault):
    then = np.repeat([0, 1, 2], [600, 380, 20])
    now = then.copy()
    for (old, new), count in changes.items():
        now[np.flatnonzero(then == old)[:count]] = new
    found = Drift.between(np.eye(3)[then], np.eye(3)[now], ["sitting", "walking", "running"]).fault
    assert fault in found and bool(found) == bool(fault)


def test_a_student_gains_on_a_real_device_that_its_teacher_has_not_seen(real_data, ingest_here, tmp_path):
    """Lying and sitting are left out: a student keeps its teacher's answers there, which for a thigh are a toss-up."""
    (tmp_path / "sens").mkdir()
    for file in sorted((real_data / "sens-thigh").glob("*.parquet"))[:12]:
        (tmp_path / "sens" / file.name).symlink_to(file)
    harth, sens = (
        ingest_here(source, tmp_path / f"{source.name}-shards", resample_hz=25).shards
        for source in (real_data / "harth-part", tmp_path / "sens")
    )
    short = ["classifier.train.steps=500", "classifier.train.batch_size=16", "pretrain.train.steps=300"]
    recipe, test = load_recipe("student", [*short, "pretrain.train.batch_size=48"]), sens.subjects[::2]

    def score(experiment):
        windows = experiment.load_windows()
        rows = predict(experiment.fit(windows, test, CPU), windows.of_subjects(test), CPU, as_card=True)
        classes = Confusions.of(rows.append_column("seed", [np.zeros(len(rows), int)])).summary()["classes"]
        return np.mean([classes[name]["f1"] for name in classes.keys() - {"lying", "sitting"}])

    def lead(seed):
        student = Experiment(
            recipe, sens, seed=seed, labelled=(harth,), cache=Location.of(tmp_path / "cache")
        )
        return score(student) - score(replace(student, recipe=recipe.model_copy(update={"pretrain": None})))

    leads = [lead(seed) for seed in range(2)]  # with so few steps, one seed's lead varies by two points
    assert np.mean(leads) > 0.005, leads


def test_a_student_without_labels_keeps_the_stairs_that_its_cohort_lacks(
    real_data, teacher, ingest_here, tmp_path
):
    """The teacher has seen these people, so this tests forgetting. The cohort's labels have no stairs."""
    cohort, test = ["P01", "P04", "P07", "P10", "P14", "P17"], ["P11", "P31"]
    (tmp_path / "sens").mkdir()
    for subject in cohort + test:
        (tmp_path / f"sens/{subject}.parquet").symlink_to(real_data / f"sens-thigh/{subject}.parquet")
    sens = ingest_here(tmp_path / "sens", tmp_path / "shards", resample_hz=25).shards
    short = ["train.steps=300", "train.batch_size=48", "train.learning_rate=0.008", "method.follow_times=8"]
    recipe = student_recipe(None, [f"pretrain.{key}" for key in short], teacher.card)
    experiment = Experiment(recipe, sens, teacher=teacher)
    windows = experiment.load_windows()

    def stairs_f1(model):
        rows = predict(model, windows.of_subjects(test), CPU, as_card=True)
        rows = rows.append_column("seed", [np.zeros(len(rows), int)])
        return Confusions.of(rows).summary()["classes"]["stairs"]["f1"]

    assert stairs_f1(experiment.fit(windows, test, CPU)) > stairs_f1(teacher) - 0.05
