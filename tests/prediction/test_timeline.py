import hashlib

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import torch

import weeklong
from weeklong.evaluation.experiment import Experiment
from weeklong.evaluation.predictions import predict
from weeklong.prediction.timeline import Options, Timeline
from weeklong.prediction.torch_predictor import TorchPredictor
from weeklong.storage import Location

CPU = torch.device("cpu")
START = np.datetime64("2024-01-01T23:40", "ns")


def timeline(model, data, **options):
    return pa.concat_tables(
        Timeline(TorchPredictor(model), data, data.shards[0], Options(**options)).tables()
    ).to_pandas()


@pytest.mark.parametrize(
    ("name", "samples", "hop"),
    [
        ("supervised", 70, 33),
        ("supervised", 50, 400),
        ("svm", 700, 700),
        ("spectrogram-mlp", 4000, 1000),
        ("weeklong-context", 70, 33),
        ("weeklong-context", 50, 400),
    ],
)
def test_steps_tile_each_stretch_and_say_what_evaluation_says(name, samples, hop, tiny, planted, monkeypatch):
    recipe = tiny(name, window__samples=samples, window__hop_samples=hop, window__rate_hz=None)
    study = Experiment(recipe, planted)
    windows = study.load_windows()
    windows.labels[::2] = 1 - windows.labels[1]  # long windows might all have one majority
    model = study.fit(windows, ["s1"], CPU)
    steps, scored = timeline(model, planted), predict(model, windows.of_subjects(["s1"]), CPU).to_pandas()
    for part_samples in (0, 5000):  # parts of one row and of two
        monkeypatch.setattr("weeklong.prediction.windows.PART_SAMPLES", part_samples)
        in_parts = timeline(model, planted)
        pd.testing.assert_frame_equal(in_parts, steps, atol=0.02 if "weeklong" in name else 1e-5)

    breaks = steps.index[steps.start != steps.end.shift()]
    assert ((steps.start[breaks] - START).dt.total_seconds()).tolist() == [0, 1570]
    assert ((steps.end.iloc[breaks - 1] - START).dt.total_seconds()).tolist() == [1695, 1510]
    if recipe.window.scoring == "window":
        both = scored.merge(steps, left_on="start", right_on="window_start")
        np.testing.assert_allclose(
            both.confidence_x, both.confidence_y, atol=0.02 if "weeklong" in name else 1e-5
        )
        assert (
            ((both.start_y - both.window_start).dt.total_seconds().round(1).mode()[0])
            == (samples - hop) // 2 / 10
        )
    else:
        both = pd.merge_asof(scored, steps, on="start")
    assert len(both) == len(scored) and (both.predicted == both.activity).all()


def test_transitions_count_only_steps_that_join(fit_small, planted):
    _, model = fit_small(planted, ["s1", "s2"], window__samples=20, window__hop_samples=10)
    labels = [
        [(tick // 70 % 2 and (tick + 10) // 70 % 2) * 1 for tick in stretch]
        for stretch in (range(990, 15_081, 10), range(15_700, 16_931, 10))
    ]
    expected = np.zeros((2, 2), int)
    for stretch in labels:
        np.add.at(expected, (stretch[:-1], stretch[1:]), 1)
    assert model.card.transitions == expected.tolist()


def test_a_time_zone_changes_no_local_time(fit_small, planted):
    _, model = fit_small(planted)
    zoned = timeline(model, planted, timezone="America/New_York")
    assert str(zoned.start[0]) == "2024-01-01 23:40:00-05:00"


def test_on_real_subjects_left_out_of_training_raw_files_give_evaluations_answers(
    real_data, ingest_here, fit_small, tmp_path
):
    raw = tmp_path / "hapt/RawData"
    raw.mkdir(parents=True)
    for file in [
        *(real_data / "hapt/RawData").glob("*user0[1-4].txt"),
        real_data / "hapt/RawData/labels.txt",
    ]:
        (raw / file.name).write_bytes(file.read_bytes())
    study, model = fit_small(ingest_here(raw.parent, tmp_path / "shards").shards, ["1", "2"])
    model.save(tmp_path / "model")
    for subject in ("1", "2"):
        scored = predict(model, study.load_windows().of_subjects([subject]), CPU).to_pandas()
        steps = weeklong.load_model(tmp_path / "model").predict(weeklong.read_recording(raw.parent, subject))
        both = scored.merge(steps, left_on="start", right_on="window_start")
        assert len(both) == len(scored) > 400 and (both.predicted == both.activity).all()


def test_the_default_folder_of_results_keeps_the_name_that_releases_gave_it(workspace):
    folder = workspace.output(
        None, "predict", Location.of("/shards"), "builtin:activity-1", Options(smooth=True)
    )
    identity = (
        "(Location('/shards', ()), 'builtin:activity-1', Options(embed=False, smooth=True, timezone=None))"
    )
    assert folder.name == f"predict-{hashlib.sha256(identity.encode()).hexdigest()[:12]}"
