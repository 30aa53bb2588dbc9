"""A simulated day and night, from .cwa files to the tables that a study publishes."""

import json

import pandas as pd
import pytest

from weeklong import measure
from weeklong.simulator.cohort import simulate_cohort


@pytest.fixture(scope="module")
def study(weeklong, tmp_path_factory):
    root = tmp_path_factory.mktemp("measured")
    simulate_cohort(root / "study", 1, 26, seed=0, file_format="cwa")
    (root / "study/alone_T.cwa").write_bytes((root / "study/sim001_T.cwa").read_bytes())
    assert weeklong("predict", root / "study", "--out", root / "out") == 0
    return root


def test_the_night_begins_as_simulated_and_is_doubted_since_the_thigh_came_off(study):
    truth = json.loads((study / "study/truth.json").read_text())["subjects"]["sim001"]
    ((bed_s, up_s),), ((off_s, _),) = truth["sleep_s"], truth["sensors"]["thigh"]["not_worn_s"]
    nights = pd.read_csv(study / "out/nights.csv", parse_dates=["into_bed", "out_of_bed"]).dropna(
        subset="source"
    )
    assert nights.subject.tolist() == ["alone", "sim001"] and bed_s < off_s < up_s
    for night in nights.itertuples():
        found_s = [
            (own - pd.Timestamp(truth["start"])).total_seconds() for own in (night.into_bed, night.out_of_bed)
        ]
        assert found_s == pytest.approx([bed_s, off_s], abs=600) and night.asleep_min > 0.7 * night.in_bed_min
        assert not night.complete and "may have ended" in night.reason


def test_python_gives_the_same_tables_and_every_column_is_explained(study):
    found, out = measure(study / "out/subjects/sim001.parquet"), study / "out"
    days = pd.read_csv(out / "measures.csv").query("subject == 'sim001'").reset_index(drop=True)
    pd.testing.assert_frame_equal(days.iloc[:, 5:-1], found.days.iloc[:, 5:-1], check_dtype=False)
    assert days.steps.sum() > 1000
    explained = pd.read_csv(out / "dictionary.csv").groupby("file").column.agg(list)
    for name in ("measures.csv", "nights.csv", "subjects.csv"):
        assert explained[name] == list(pd.read_csv(out / name))


def test_a_diary_or_threshold_reruns_only_the_measures(weeklong, study, capsys):
    out = study / "out"
    kept, before = (
        [file.stat().st_mtime_ns for file in out.glob("subjects/*")],
        pd.read_csv(out / "measures.csv"),
    )
    day, days = before.date[0], (out / "days.csv").read_bytes()
    (study / "d.csv").write_text(
        f"ID,Date,Time,Event\nSIM001,{day},10:00,<b>Work\n,,16:00,Leisure\nP9,{day},9:00,Work\n"
    )
    assert (
        weeklong("predict", study / "study", "--out", out, "--diary", study / "d.csv", "--moderate-spm", 40)
        == 0
    )
    assert "row 4: the ID 'P9' fits no recording" in " ".join(capsys.readouterr().err.split())
    assert [file.stat().st_mtime_ns for file in out.glob("subjects/*")] == kept and (
        out / "days.csv"
    ).read_bytes() == days
    assert pd.read_csv(out / "measures.csv").mvpa_min.sum() > before.mvpa_min.sum()
    assert pd.read_csv(out / "domains.csv").set_index("domain").length_min["<b>work"] == 360
    assert "no row for this subject" in pd.read_csv(out / "subjects.csv").notes[0]
    assert (
        "&lt;b&gt;work" in (out / "people/sim001.html").read_text()
        and "P9" in (out / "report.html").read_text()
    )
