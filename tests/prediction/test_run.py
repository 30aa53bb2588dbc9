"""`weeklong predict` on a folder whose subjects and labels have hostile names."""

import csv
import re
import shutil
from types import SimpleNamespace

import pandas as pd
import pytest
from tests.fixtures.browser import seen_in_browser

from weeklong.inference.model import Model
from weeklong.measures.rules import Rules
from weeklong.prediction.folder import file_stem
from weeklong.prediction.person import Result
from weeklong.prediction.report import HEADLINE, CohortSummary
from weeklong.prediction.timeline import Options
from weeklong.remarks import Remark
from weeklong.tracking.tracker import Tracker

SCRIPT = "<script>document.title=1<b>"
LABELS = [SCRIPT, "=1+1", "../x"]


@pytest.fixture(scope="module")
def predicted(weeklong, ray_cluster, cohort, classifier, tmp_path_factory):
    root = tmp_path_factory.mktemp("hostile")
    (root / "study").mkdir()
    for own, name in (("sim001", SCRIPT), ("sim002", "=1+1"), ("sim003", "plain")):
        shutil.copy(cohort / f"{own}.csv", root / "study" / f"{name}.csv")
    (root / "study/short.csv").write_text("".join((cohort / "sim004.csv").read_text().splitlines(True)[:60]))
    (root / "study/broken.csv").write_text("timestamp,back_x\nno,samples\n")
    model = Model.load(classifier)
    model.card = model.card.model_copy(update={"label_names": LABELS + model.card.label_names[3:]})
    model.save(root / "model")
    flags = (
        "--model",
        root / "model",
        "--out",
        root / "out",
        "--valid-hours",
        0.05,
        "--timezone",
        "Europe/Oslo",
    )
    assert weeklong("predict", root / "study", *flags) == 3
    return root, flags


def read(file):
    with file.open(newline="") as lines:
        return list(csv.DictReader(lines))


def test_days_add_up_and_agree_with_the_time_lines(predicted):
    out = predicted[0] / "out"
    days = pd.read_csv(out / "days.csv").set_index("subject")
    assert days.filter(like="_min").sum(axis=1).tolist() == pytest.approx([1440] * 3)
    steps = pd.read_parquet(out / "subjects/plain.parquet")
    minutes = (steps.end - steps.start).dt.total_seconds().groupby(steps.activity).sum() / 60
    assert minutes.sum() == pytest.approx(6)
    assert days.loc["plain", "walking_min"] == pytest.approx(minutes["walking"], abs=0.011)


def test_skipped_recordings_are_listed_with_their_reasons(predicted):
    skipped = {
        row["subject"]: row["reason"]
        for row in read(predicted[0] / "out/subjects.csv")
        if row["status"] != "ok"
    }
    assert skipped.keys() == {"short", "broken"} and "as long as the model's window" in skipped["short"]


def test_the_dictionary_explains_every_column(predicted):
    out = predicted[0] / "out"
    explained = pd.DataFrame(read(out / "dictionary.csv")).groupby("file").column.apply(list)
    for name in ("days.csv", "subjects.csv"):
        assert explained[name] == list(read(out / name)[0])
    assert explained["subjects/*.parquet"] == list(pd.read_parquet(out / "subjects/plain.parquet"))


def test_names_stay_text_and_files_stay_inside(predicted):
    root, _ = predicted
    for file in (root / "out").glob("*.csv"):
        assert not any(
            cell.startswith("=") for line in csv.reader(file.read_text().splitlines()) for cell in line
        )
    assert "<script" not in (root / "out/report.html").read_text()
    assert sorted(path.name for path in root.iterdir()) == ["model", "out", "study"]
    stems = [file_stem(name) for name in (*LABELS, "..", "a/b", "a_b", "NUL")]
    assert len(set(stems) - {"NUL"}) == 7 and all(re.fullmatch(r"[^\W_][\w~-]*", stem) for stem in stems)


def test_the_report_is_in_mlflow_and_opens_in_a_browser(predicted, workspace, tmp_path):
    tracker = Tracker(workspace)
    run = tracker.client.search_runs(
        [tracker.experiment_id],
        "run_name LIKE 'prediction for study by%' AND tags.`weeklong.kind` = 'predict'",
    )[-1]
    assert [file.path for file in tracker.client.list_artifacts(run.info.run_id)].count("report.html") == 1
    pages = [predicted[0] / "out/report.html", predicted[0] / f"out/people/{file_stem(SCRIPT)}.html"]
    first, _, own, _ = seen_in_browser(pages, tmp_path)
    assert (first["title"], own["title"]) == ("Daily activity in study", SCRIPT) and own["strips"][0] > 330
    assert pages[0].read_text().count('href="people/') == 3


def test_a_second_run_does_only_what_is_missing(weeklong, predicted):
    root, flags = predicted
    lost, *kept = sorted((root / "out/subjects").iterdir())
    written, days = [file.stat().st_mtime_ns for file in kept], (root / "out/days.csv").read_bytes()
    lost.unlink()
    assert weeklong("predict", root / "study", *flags) == 3
    assert lost.exists() and [file.stat().st_mtime_ns for file in kept] == written
    assert (root / "out/days.csv").read_bytes() == days


def test_embeddings_go_to_parquet_but_not_over_time_lines(weeklong, predicted, shards, classifier, tmp_path):
    assert weeklong("embed", shards.location, "--model", classifier, "--out", predicted[0] / "out") == 2
    assert weeklong("embed", shards.location, "--model", classifier, "--out", tmp_path) == 0
    embeddings = pd.read_parquet(tmp_path / "subjects")
    assert len(embeddings) == 4 * 359 and len(embeddings.embedding[0]) == 16


def summary_of(people):
    """Each person is their ID, whether they are valid, the figure that all their means have, and their remarks."""
    summary = CohortSummary(["lying"])
    for subject, valid, figure, remarks in people:
        means = dict.fromkeys(["lying_min", "not_worn_min", "missing_min", "excluded_min"], figure)
        means |= {"valid_person": valid, "valid_days": 2}
        result = Result(subject, "", subject, ["thigh"], remarks, means)
        result.analysis.update(dict.fromkeys(HEADLINE.values(), figure))
        summary.add(result, is_measured=False)
    pipeline = SimpleNamespace(rules=Rules(), options=Options(), warnings=[], model_name="m")
    study = SimpleNamespace(pipeline=pipeline, warnings=[], request=SimpleNamespace(diary=None))
    return summary, summary.page(study, "d")


def test_every_mean_is_over_the_valid_people_and_says_who_is_left_out(capsys):
    summary, page = summary_of([("a", True, 400, []), ("one-day", False, 9000, []), ("b", True, 500, [])])
    assert {*summary.headline.values(), *summary.minutes.values()} == {450}
    summary.print_means()
    for text in (page, capsys.readouterr().out):
        assert "2 valid people. Left out as not valid: one-day." in text


def test_a_report_of_thousands_of_subjects_stays_small_and_lists_all_with_the_doubtful_first():
    doubts = {4321: [Remark(kind="doubt", topic="mounting", text="Unsure.")]}
    summary, page = summary_of((str(number), True, 130, doubts.get(number, [])) for number in range(5000))
    assert (summary.counts["valid_days"], summary.minutes["lying"]) == (10_000, 130) and len(page) < 1e6
    listed = re.findall(r'href="people/(\d+)', page)
    assert len(listed) == 5000 and listed[:2] == ["4321", "0"]
