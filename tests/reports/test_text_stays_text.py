import json
import shutil

import pandas as pd
import pyarrow as pa
from tests.fixtures.browser import seen_in_browser

from weeklong.evaluation.metrics import PROBABILITY, summarise
from weeklong.evaluation.report import write_evaluation_report
from weeklong.ingest.report import write_ingest_report

NAMES = ["<script>alert(1)", "=1+1", r"$\bad{$", "../x"]


def test_in_an_evaluation(tmp_path):
    rows = pa.table({"subject": NAMES, "label": NAMES, "predicted": NAMES[::-1], "seed": [0] * 4})
    for name in NAMES:
        rows = rows.append_column(PROBABILITY + name, [[0.25] * 4])
    metrics = summarise(rows) | json.loads(
        '{"protocol": "loso", "labels": "all", "model": null, "seeds": [0], "folds": [1]}'
    )
    metrics |= {
        "warnings": NAMES,
        "merged": {NAMES[0]: NAMES},
        "smoothed": False,
        "teacher": NAMES[0],
        "data": {"name": NAMES[0], "rate_hz": 50, "channels": NAMES, "labelled": NAMES, "fingerprint": ""},
    }
    metrics["recipe"] = {"name": NAMES[0], "window": {"samples": 1, "hop_samples": 1, "scoring": "window"}}
    metrics["recipe"]["classifier"] = {}
    (tmp_path / "out").mkdir()
    points = {"x": [0, 1, 2, 3], "y": [0, 1, 0, 1], "label": NAMES, "subjects": NAMES}
    write_evaluation_report(metrics, {0: points}, tmp_path / "out")
    page = (tmp_path / "out/report.html").read_text()
    assert "<script" not in page and "<td>&lt;script&gt;alert(1)</td>" in page
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert len(seen_in_browser([tmp_path / "out/report.html"], tmp_path)) == 2


def test_in_an_ingest(cohort, ingest_here, tmp_path):
    source = tmp_path / "study"
    source.mkdir()
    pd.read_csv(cohort / "sim001.csv").assign(label=NAMES[0]).to_csv(source / "=1+1.csv", index=False)
    shutil.copy(cohort / "truth.json", source / f"{NAMES[0]}.gt3x")
    counts = write_ingest_report(ingest_here(source, tmp_path / "shards").shards, tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert (counts["ok"], counts["skipped"]) == (1, 1)
    assert "<script" not in page and "<td>&lt;script&gt;alert(1).gt3x</td>" in page
