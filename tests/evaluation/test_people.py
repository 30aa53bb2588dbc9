"""One person is never on both sides of a fold, and a model knows whom it saw without naming them."""

import json

import numpy as np
import pandas as pd
import pytest
import torch

from weeklong.evaluation.experiment import Experiment
from weeklong.evaluation.people import Seen
from weeklong.inference.builtin import NEWEST, builtin_folder
from weeklong.inference.model import Model
from weeklong.shards.people import People, fingerprints, recognise
from weeklong.sweeps.subjects import Split

AXES = [f"{sensor}_{axis}" for sensor in ("back", "thigh") for axis in "xyz"]


@pytest.fixture(scope="module")
def tables(cohort):
    tables = [pd.read_csv(file, parse_dates=["timestamp"]) for file in sorted(cohort.glob("*.csv"))]
    return [table.assign(label=np.where(table.label == 1, "walking", "other")) for table in tables]


def disguised(table):
    """The same recording a day later, cut, at half the rate, in other units and axes, and with an offset."""
    other = table.iloc[7::2].assign(timestamp=table.timestamp + pd.Timedelta(days=1))
    other[AXES] = ((other[AXES] * [1, -1, -1, 1, -1, -1] + 0.03) * 9.81).round(2)
    return other


@pytest.fixture
def study_of(ingest_here, tmp_path):
    def ingest(name, **tables):
        (tmp_path / name).mkdir()
        for subject, table in tables.items():
            table.to_parquet(tmp_path / name / f"{subject}.parquet", index=False)
        return ingest_here(tmp_path / name, tmp_path / f"{name}-shards", resample_hz=50).shards

    return ingest


@pytest.fixture
def mixed(tables, study_of):
    first, second, third, fourth = tables
    halves = {"dag": fourth.iloc[:9000].assign(subject="P4"), "eli": fourth.iloc[9000:].assign(subject="P4")}
    return study_of(
        "mixed", ada=first, bo=second, cy=third.assign(subject="P3"), fay=disguised(first), **halves
    )


def test_copies_and_sessions_are_one_person_and_others_stay_apart(mixed):
    people = People.among(mixed)
    assert people.grouped(mixed.subjects) == [("ada", "fay"), ("bo",), ("cy",), ("dag", "eli")]
    assert Split.of(mixed, people, validation="eli") == Split((("dag", "eli"),), ("ada", "fay"))


def test_an_evaluation_tests_them_together_and_counts_them_once(mixed, weeklong, ray_cluster, tmp_path):
    flags = ("--data", mixed.location, "--recipe", "extra-trees", "--out", tmp_path / "out")
    assert weeklong("evaluate", *flags, classifier__trees=2, window__hop_samples=500) == 0
    metrics = json.loads((tmp_path / "out/metrics.json").read_text())
    assert [fold["test"] for fold in metrics["folds"]] == [["ada", "fay"], ["bo"], ["cy"], ["dag", "eli"]]
    assert list(metrics["subjects"]) == ["ada", "bo", "cy", "dag"]
    assert "ada = fay and dag = eli" in (tmp_path / "out/report.html").read_text()


def test_a_recording_that_a_test_subject_was_cut_from_is_not_pretrained_on(tables, study_of, tiny):
    labelled = study_of("labelled", P1=tables[0].iloc[9000:15_000], P2=tables[1])
    cohort = study_of(
        "cohort", a=disguised(tables[0]).drop(columns="label"), b=tables[2].drop(columns="label")
    )
    experiment = Experiment(tiny("simclr"), labelled, unlabelled=(cohort,))
    model = experiment.fit(experiment.load_windows(), ["P1"], torch.device("cpu"))
    assert list(recognise(model.card.seen, cohort)) == ["b"]


def test_a_bundle_names_nobody_and_still_knows_them(tables, study_of, ingest_here, tiny, tmp_path):
    data = study_of("Nordmann", Kari=tables[0].iloc[:9000].assign(subject="19480112"), Ola=tables[1])
    experiment = Experiment(tiny("extra-trees"), data)
    model = experiment.fit(experiment.load_windows(), (), torch.device("cpu"))
    model.save(tmp_path / "registered", secret=b"the workspace's")
    Model.load(tmp_path / "registered").save(tmp_path / "exported")
    for name in ("registered", "exported"):
        text = (tmp_path / name / "bundle.json").read_text()
        assert not any(word in text for word in ("Nordmann", "Kari", "Ola", "19480112"))
    assert "keyed_ids" not in text

    def seen(bundle, data, secret):
        model = Model.load(tmp_path / bundle)
        return Seen.among(data.subjects, Experiment(model.card.recipe, data, model=model), secret).subjects

    later = study_of(
        "later", a=tables[0].iloc[9000:].assign(subject="19480112"), b=disguised(tables[1]), c=tables[2]
    )
    later = ingest_here(later.location, tmp_path / "stored again", resample_hz=25).shards
    assert seen("registered", later, b"the workspace's") == ["a", "b"]
    assert seen("registered", later, b"another") == seen("exported", later, b"the workspace's") == ["b"]


def test_real_people_stay_apart_and_the_built_in_model_knows_its_own(real_data, ingest_here, tmp_path):
    seen = Model.load(builtin_folder(NEWEST)).card.seen
    for name, known in {"har70plus": True, "wisdm-wrist": False}.items():
        data = ingest_here(real_data / name, tmp_path / name, resample_hz=12.5).shards
        assert len(People.among(data).grouped(data.subjects)) == len(data.subjects)
        assert all(one.sketches for one in fingerprints([data]))
        by_signal = [one.model_copy(update={"digest": ""}) for one in seen]
        assert list(recognise(by_signal, data)) == data.subjects * known
