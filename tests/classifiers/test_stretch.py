import numpy as np
import pandas as pd
import pytest
import torch

from weeklong.classifiers.crops import Crops, CropSettings
from weeklong.classifiers.labels import LabelScheme
from weeklong.evaluation.experiment import Experiment
from weeklong.evaluation.predictions import predict
from weeklong.inference.frames import frames_of
from weeklong.recordings.recording import UNLABELLED
from weeklong.shards.windows import load_windows

CPU = torch.device("cpu")
SMALL = {
    "encoder__fine_filters": 16,
    "encoder__filters": 24,
    "classifier__crops__frames": 12,
    "classifier__augment": [],
}


@pytest.fixture(scope="module")
def mixed(cohort, ingest_here, tmp_path_factory):
    """Subject 2 has no back, and no direction of stairs. Subject 3 has no cycling."""
    folder = tmp_path_factory.mktemp("mixed")
    tables = [pd.read_csv(file) for file in sorted(cohort.glob("*.csv"))]
    tables[1] = (
        tables[1]
        .filter(regex="time|thigh|label")
        .replace({"label": {4: "stairs", 5: "stairs", 13: "cycling", 14: "cycling"}})
    )
    tables[2] = tables[2][tables[2].label < 13]
    for number, table in enumerate(tables, 1):
        table.to_csv(folder / f"{number}.csv", index=False)
    return ingest_here(
        folder,
        tmp_path_factory.mktemp("mixed-shards"),
        optional_sensors=["back"],
        resample_hz=25,
        label_codes="harth",
    ).shards


@pytest.fixture(scope="module")
def fitted(tiny, mixed):
    study = Experiment(
        tiny("free-living-built-in", **SMALL, classifier__train__steps=300, classifier__train__batch_size=24),
        mixed,
    )
    windows = study.load_windows()
    return study.fit(windows, ["4"], CPU), windows


def test_it_learns_from_people_whose_sensors_and_classes_differ(fitted):
    model, windows = fitted
    assert {"cycling", "stairs_up", "stairs_down"} <= set(model.card.label_names)
    assert not {"stairs", "cycling_seated"} & set(model.card.label_names)
    for subject in ("2", "4"):
        rows = predict(model, windows.of_subjects([subject]), CPU).to_pandas()
        assert (rows.label == rows.predicted).mean() > 0.75
        assert (rows.predicted[rows.label == "stairs"] == "stairs").mean() > 0.6


def test_a_vague_label_allows_its_classes_or_stays_a_class():
    scheme = LabelScheme(either={"stairs": ["down", "up"]})
    assert scheme.allowed(["down", "stairs", "up", "walk"]).tolist() == [
        [1, 0, 0],
        [1, 1, 0],
        [0, 1, 0],
        [0, 0, 1],
    ]
    assert scheme.classes(["stairs", "walk"]) == ["stairs", "walk"]
    assert scheme.as_scored(["up", "walk"], among=["up", "down"]) == ["up", "walk"]


@pytest.mark.parametrize("samples", [1, 24, 77, 3000, 4013])
def test_pieces_and_padding_give_the_answers_of_one_whole_run(fitted, samples, monkeypatch):
    model, signal = fitted[0], fitted[1].signal[:, 500 : 500 + samples]
    monkeypatch.setattr("weeklong.classifiers.base.PIECE_FRAMES", 7)
    with torch.no_grad():
        whole = model(torch.tensor(signal)[None])[0]
        padded = model(torch.tensor(np.pad(signal, ((0, 0), (0, 333)), constant_values=np.nan))[None])[0]
    pieces = np.concatenate(
        list(frames_of(model, CPU)(signal[:, at : at + 611] for at in range(0, samples, 611)))
    )
    np.testing.assert_allclose(pieces, whole[:, ::25].T, atol=1e-4)
    np.testing.assert_allclose(padded[:, :samples], whole, atol=1e-4)


def test_crops_keep_to_their_subject_and_their_labels_and_seldom_end_where_the_data_does(planted):
    windows = load_windows(planted, ["back_x", "back_y"], 20, 20, "nan").of_subjects(["s2"])
    batch = Crops(windows, CropSettings(frames=12)).batch(500, np.random.default_rng(0))
    subject, ticks = batch["windows"][:, 0], batch["windows"][:, 1] * 10_000
    np.testing.assert_allclose(subject, 0.2, atol=1e-4)
    assert not ((ticks > 15_100) & (ticks < 15_699)).any()
    clear = (batch["labels"] != UNLABELLED) & (np.abs(ticks % 70 - 35) < 33)
    assert clear.mean() > 0.7 and (batch["labels"] == ticks // 70 % 2)[clear].all()
    assert np.mean(np.abs(ticks[:, 0] - 15_700) < 1) < 0.03 and (batch["lengths"] < 50).any()
