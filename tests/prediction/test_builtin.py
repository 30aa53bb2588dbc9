"""`weeklong predict` with no model named, on a study with a fault in nearly every recording."""

import io
import json
import shutil
import subprocess
import sys
import zipfile
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import onnxruntime
import pandas as pd
import pytest

import weeklong as library
from weeklong.inference.builtin import FOLDER, NEWEST
from weeklong.inference.model import Model
from weeklong.recordings.labels.harth import NAMES
from weeklong.simulator.cohort import simulate_cohort
from weeklong.tracking.model_cards import History
from weeklong.tracking.models import register_model
from weeklong.tracking.tracker import Tracker

BACK, THIGH = ([f"{sensor}_{axis}" for axis in "xyz"] for sensor in ("back", "thigh"))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    root = tmp_path_factory.mktemp("built-in")
    for kind in ("csv", "cwa"):
        simulate_cohort(root / kind, subjects=1, hours=0.25, seed=0, file_format=kind)
    (folder := root / "study").mkdir()
    clean = pd.read_csv(root / "csv/sim001.csv")
    tables = {
        "clean": clean,
        "slow": clean[::4],
        "too-slow": clean[::5],
        "thigh": clean.drop(columns=BACK),
        "empty-columns": clean.assign(**dict.fromkeys(BACK)),
        "turned": clean.assign(thigh_y=-clean.thigh_z, thigh_z=clean.thigh_y),
        "swapped": clean.rename(columns=dict(zip(BACK + THIGH, THIGH + BACK, strict=True))),
        "seated": clean[clean.label == 7],
        "waist": clean.drop(columns=THIGH).rename(columns=dict(zip(BACK, THIGH, strict=True))),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    back, thigh = ((root / f"cwa/sim001_{place}.cwa").read_bytes() for place in "BT")
    files = {
        "pair_B": back,
        "pair_T": thigh,
        "lone_T": thigh,
        "unnamed": thigh,
        "early_B": back,
        "early_T": thigh[: len(thigh) // 2],
    }
    for name, content in files.items():
        (folder / f"{name}.cwa").write_bytes(content)
    return folder


@pytest.fixture(scope="module")
def results(weeklong, ray_cluster, study):
    with redirect_stdout(io.StringIO()) as printed:
        assert weeklong("predict", study, "--out", study.parent / "days") == 3
    days, subjects = (
        pd.read_csv(study.parent / f"days/{name}.csv", keep_default_na=False).set_index("subject")
        for name in ("days", "subjects")
    )
    return days.filter(like="_min"), subjects, printed.getvalue()


def test_the_minutes_are_right_however_the_sensors_were_put_on(results, study):
    days, true = (
        results[0],
        pd.read_csv(study / "clean.csv").label.astype(str).map(NAMES).value_counts() / 3000,
    )
    for subject in ("clean", "slow", "pair"):
        for activity in ("lying", "sitting", "running", "stairs_up"):
            assert days.loc[subject, f"{activity}_min"] == pytest.approx(true[activity], abs=0.25)
    for subject in ("thigh", "empty-columns", "lone"):
        assert days.loc[subject, ["lying_min", "sitting_min"]].sum() == pytest.approx(
            true.lying + true.sitting, abs=0.3
        )
    assert days.loc["turned"].tolist() == days.loc["swapped"].tolist() == days.loc["clean"].tolist()


def test_each_subject_has_its_model_sensors_corrections_and_doubts(results):
    subjects = results[1].drop("unnamed")
    assert set(subjects.model) == {"builtin:activity-2"} == {NEWEST}
    assert set(subjects.index[subjects.sensors == "thigh"]) == {"thigh", "empty-columns", "lone", "waist"}
    assert subjects.corrections[subjects.corrections != ""].drop("waist", errors="ignore").to_dict() == {
        "swapped": "Mounting corrected: back and thigh swapped.",
        "turned": "Mounting corrected: thigh turned (its x,z,-y are x,y,z).",
    }
    expected = {
        "early": "The thigh ended 8 min before the back",
        "seated": "too little walking",
        "too-slow": "Recorded at 10 Hz",
        "waist": "does not look like a thigh's",
    }
    assert set(subjects.index[subjects.doubts != ""]) == set(expected)
    assert all(text in subjects.doubts[subject] for subject, text in expected.items())
    assert "of the recording is unclassified" in subjects.doubts["seated"]


def test_doubts_are_in_the_report_and_the_last_lines(results, study):
    assert results[2].splitlines()[-1].startswith("Warning: doubts about 4 subjects (mounting 2")
    assert results[2].splitlines()[-2].startswith("Corrected: ")
    report = (study.parent / "days/report.html").read_text()
    assert "The thigh ended 8 min before the back" in report and "builtin:activity-2, smoothed" in report


def test_an_unnamed_sensor_needs_a_name_and_then_has_its_mounting_found(
    weeklong, results, study, tmp_path, capsys
):
    assert "--rename sensor=thigh" in results[1].reason["unnamed"]
    table = pd.read_csv(study / "turned.csv")[["timestamp", *THIGH]]
    table.set_axis(["time", "x", "y", "z"], axis=1).to_csv(tmp_path / "one.csv", index=False)
    assert weeklong("predict", tmp_path / "one.csv", "--out", tmp_path / "days") == 2
    assert "--rename sensor=thigh" in capsys.readouterr().err
    for flags, same in (([], True), (["--no-reorient"], False)):
        assert (
            weeklong(
                "predict",
                tmp_path / "one.csv",
                "--rename",
                "sensor=thigh",
                *flags,
                "--out",
                tmp_path / "days",
            )
            == 0
        )
        days = pd.read_csv(tmp_path / "days/days.csv").filter(like="_min")
        assert (days.iloc[0].tolist() == results[0].loc["thigh"].tolist()) == same
    assert "not corrected (--no-reorient)" in pd.read_csv(tmp_path / "days/subjects.csv").doubts[0]


def test_shards_keep_their_doubts_and_still_have_their_mounting_corrected(
    weeklong, results, study, ingest_here, tmp_path
):
    (tmp_path / "some").mkdir()
    for name in ("turned.csv", "early_B.cwa", "early_T.cwa", "thigh.csv"):
        shutil.copy(study / name, tmp_path / "some")
    ingest_here(tmp_path / "some", tmp_path / "shards", optional_sensors=["back"])
    assert weeklong("predict", tmp_path / "shards", "--model", NEWEST, "--out", tmp_path / "days") == 0
    subjects, columns = (
        pd.read_csv(tmp_path / "days/subjects.csv", keep_default_na=False).set_index("subject"),
        ["sensors", "doubts", "corrections"],
    )
    pd.testing.assert_frame_equal(subjects[columns], results[1].loc[subjects.index, columns])


def test_python_gives_the_same_time_line_and_warns(results, study):
    model = library.load_model()
    with pytest.warns(UserWarning, match="thigh ended"):
        steps = model.predict(library.read_recording(study, "early"))
    pd.testing.assert_frame_equal(
        steps, pd.read_parquet(study.parent / "days/subjects/early.parquet"), atol=1e-3
    )
    assert (
        steps.attrs["model"] == model.name == NEWEST and steps.attrs["doubts"] == results[1].doubts["early"]
    )
    assert (steps.end - steps.start).mode()[0] == pd.Timedelta("1s")
    lone = library.read_recording(study / "unnamed.cwa", rename={"sensor": "thigh"})
    assert lone.channels == library.read_recording(study / "lone_T.cwa").channels == tuple(THIGH)
    assert len(model.embed(lone)) == len(model.predict(lone))
    with pytest.raises(library.InputError, match="Did you mean 'builtin:activity-"):
        library.load_model("builtin:activity-0")


@pytest.mark.thorough
def test_onnx_and_mlflow_take_a_stretch_of_any_length(weeklong, workspace, tmp_path):
    import mlflow.pyfunc

    assert weeklong("export", "--model", NEWEST, "--out", tmp_path / "model.onnx") == 0
    assert weeklong("export", "--model", NEWEST, "--bundle", "--out", tmp_path / "bundle") == 0
    session, tracker = onnxruntime.InferenceSession(tmp_path / "model.onnx"), Tracker(workspace)
    with tracker.run("copy", "evaluate") as run:
        register_model(tracker, run, Model.load(tmp_path / "bundle"), "built-in-copy", History())
    served = mlflow.pyfunc.load_model(tracker.client.get_model_version("built-in-copy", 1).source)
    for seconds in (3, 200):
        windows = np.random.default_rng(0).normal(-0.4, 0.3, (2, 6, 25 * seconds)).astype(np.float32)
        expected = library.load_model()(windows)
        np.testing.assert_allclose(session.run(None, {"windows": windows})[0], expected, atol=1e-3)
        np.testing.assert_allclose(served.predict(windows), expected, atol=1e-5)


def test_the_wheel_holds_the_weights_in_under_five_megabytes(tmp_path):
    command = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(command, cwd=Path(__file__).parents[2], check=True, capture_output=True)
    sizes = {one.filename: one.file_size for one in zipfile.ZipFile(next(tmp_path.glob("*.whl"))).infolist()}
    weights = {Path(name).name: size for name, size in sizes.items() if name.endswith(".safetensors")}
    assert weights.keys() == {"weights.safetensors", "mounting-1.safetensors"} and sum(weights.values()) < 5e6
    card = json.loads((FOLDER / "activity-1/bundle.json").read_text())
    assert (
        card["input"]["preparation"] == {"mounting": "mounting-1", "reorient": True} and not card["simulated"]
    )


@pytest.mark.parametrize("name", ["har70plus/512", "harth-part/S025", "sens-thigh/P01"])
def test_real_people_that_it_was_trained_on_come_out_right_from_their_files(real_data, name):
    recording = library.read_recording(real_data / f"{name}.parquet")
    steps = library.load_model().predict(recording)
    labels = recording.to_frame().label.reindex(steps.start + (steps.end - steps.start) / 2, method="nearest")
    same = labels.str.split("_").str[0].to_numpy() == steps.activity.str.split("_").str[0].to_numpy()
    assert same[labels.notna()].mean() > 0.85 and steps.attrs["doubts"] == ""


def test_a_real_waist_is_not_taken_for_a_thigh_in_silence(real_data):
    with pytest.warns(UserWarning, match="does not look like a thigh's"):
        library.load_model().predict(
            library.read_recording(real_data / "hapt", "1", rename={"waist": "thigh"})
        )


def test_the_built_in_student_is_not_said_to_be_fitted_to_a_cohort(cohort):
    recording = library.read_recording(cohort / "sim001.csv")
    assert library.load_model().predict(recording).attrs["warnings"] == ["The recordings are simulated."]


@pytest.mark.parametrize(
    ("name", "digest"), [("activity-1", "db3f996965af8206"), ("activity-2", "74a13e2592bfa21f")]
)
def test_its_weights_never_change(name, digest):
    assert Model.load(FOLDER / name).weights_digest == digest
