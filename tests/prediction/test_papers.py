"""From a folder with visits, sites and participants to a paper's tables, as a user runs it."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest
from tests.fixtures.browser import seen_in_browser
from tests.fixtures.timelines import HOUR, timeline

from weeklong import measure
from weeklong.inference.builtin import NEWEST, VALIDATION
from weeklong.prediction.reference_nights import agreement, read_reference, scored
from weeklong.storage import Location

FILES = """subject,visit,file,timezone,start
007,before,sim001.csv,Europe/Oslo,2024-07-01 08:00
007,after,sim002.csv,America/New_York,2025-01-06 08:00
8,before,sim003.csv,Europe/Oslo,2024-07-01 08:00
9,before,lost.csv,,
"""
PARTICIPANTS = "ID,age,group,Note <b>,steps\n007,44,=1+1,<script>alert(1)</script>,3\n9,50,b,,4\n10,60,b,,5\n"


@pytest.fixture(scope="module")
def out(weeklong, cohort, tmp_path_factory):
    study = tmp_path_factory.mktemp("papers") / "study"
    study.mkdir()
    for number in (1, 2, 3):
        shutil.copy(cohort / f"sim00{number}.csv", study)
    tables = {
        "files": FILES,
        "participants": PARTICIPANTS,
        "edits": "subject,start,end,action,reason\n8,,,leave out,withdrew\n",
        "diary": "ID,start,end,context\n007,2024-07-01 08:00,2024-07-01 08:02,Work\n",
    }
    for name, text in tables.items():
        (study / f"{name}.csv").write_text(text)
    flags = [f"--{name}={study / name}.csv" for name in list(tables)[1:]]
    flags += [
        "--valid-hours=0.01",
        "--valid-days=1",
        "--valid-weekend-days=0",
        "--epoch=60",
        "--no-ray",
        "--workers=1",
    ]
    flags += [f"--export={kind}" for kind in ("stata", "spss", "actipass")]
    assert weeklong("predict", study, "--out", study.parent / "out", *flags) == 3
    return study.parent / "out"


def read(file):
    return pd.read_csv(file, dtype={"subject": str}, keep_default_na=False)


def test_each_visit_has_a_row_with_its_own_clock_and_its_person_s_facts(out):
    analysis = read(out / "analysis.csv")
    assert analysis[["subject", "visit", "not_valid_because"]].to_numpy().tolist() == [
        ["007", "after", ""],
        ["007", "before", ""],
        ["8", "before", "left out by an edit"],
        ["9", "before", "could not be read or classified"],
    ]
    assert analysis.group.tolist() == ["'=1+1", "'=1+1", "", "b"] and analysis.participant_steps[0] == "3"
    assert read(out / "days.csv").date.tolist() == ["2025-01-06", "2024-07-01", "2024-07-01"]
    assert pd.read_parquet(out / "epochs.parquet").groupby("visit").utc_offset_min.max().tolist() == [
        -300,
        120,
    ]
    assert read(out / "domain_means.csv").query("domain == 'work'").length_min.tolist() == [2]
    assert read(out / "unmatched.csv").subject.tolist() == ["10", "8"]


def test_every_number_of_the_flow_adds_up(out):
    counts = read(out / "flow.csv").pivot_table("count", "unit", "step", "sum", 0)
    assert (counts["found"] == counts["kept"] + counts["left out"]).all()
    assert counts["found"].to_dict() == {"participants": 3, "files": 7, "recordings": 4, "days": 3}


def test_the_methods_are_those_of_the_run(out):
    text = (out / "methods.md").read_text()
    for words in (
        "0.01 hours of wear",
        "at least 1 valid day.",
        "edited 1 recording.",
        "Of 4 recordings, 2 were analysed",
        NEWEST,
    ):
        assert words in text


@pytest.mark.parametrize(("model", "case"), [(NEWEST, "as recorded"), ("builtin:activity-1", "teacher")])
def test_the_methods_quote_the_card(model, case):
    rows = json.loads((Path(__file__).parents[2] / "benchmarks/accuracy/builtin_scores.json").read_text())
    quoted = VALIDATION[model]
    assert [row["macro_f1"] for row in rows if row["case"] == case] == [
        *quoted["harth"],
        *quoted["har70"],
        quoted["sens"],
    ]


def test_stata_and_spss_get_the_same_numbers_with_labels_and_text_as_it_is(out):
    for frame, meta in (pyreadstat.read_dta(out / "analysis.dta"), pyreadstat.read_sav(out / "analysis.sav")):
        assert frame.steps[:2].tolist() == pd.read_csv(out / "analysis.csv").steps[:2].tolist()
        assert (frame.subject[0], frame.group[0], meta.column_names_to_labels["Note_b"]) == (
            "007",
            "=1+1",
            "Note <b>",
        )


def test_the_pages_fit_a_phone_and_a_laptop(out, tmp_path):
    views = seen_in_browser([out / "report.html", *sorted((out / "people").iterdir())[:1]], tmp_path)
    assert (
        views[2]["title"] == "007, visit after"
        and "1 valid day from Monday" in min((out / "people").iterdir()).read_text()
    )


def test_the_settings_repeat_the_run_and_a_flag_comes_before_them(weeklong, out, tmp_path):
    assert weeklong("predict", "--settings", out / "settings.yaml", "--out", tmp_path, "--no-ray") == 3
    for name in ("analysis.csv", "measures.csv", "flow.csv", "methods.md", "epochs.parquet"):
        assert (tmp_path / name).read_bytes() == (out / name).read_bytes()


def test_nights_are_scored_against_a_reference(tmp_path):
    (tmp_path / "psg.csv").write_text(
        "ID,date,lights_off,lights_on,sleep_onset,asleep_min\nP1,2024-01-08,22:50,07:05,23:10,450\n"
    )
    nights = measure(
        timeline("2024-01-08 20:00", ("walking", 3 * HOUR), ("lying", 8 * HOUR), ("walking", HOUR))
    ).nights
    reference = read_reference(Location.of(tmp_path / "psg.csv"), ["P1"], None, None)["P1"]
    (row,) = scored(reference, nights, (pd.Timestamp("2024-01-08"), pd.Timestamp("2024-01-10")))
    assert (row["into_bed_error_min"], row["out_of_bed_error_min"], row["in_bed_error_min"]) == (10, -5, -15)
    assert row["asleep_error_min"] == pytest.approx(
        11.5, abs=0.05
    ) and "Bias of into_bed: +10.0 min." in agreement([row])
