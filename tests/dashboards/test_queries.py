"""The dashboard's queries, put to a real Prometheus that scraped real jobs."""

import json
import shutil
import time
from urllib.parse import urlencode

import pytest
from tests.fixtures.servers import LOCAL_SH, ROOT, fetch, free_port

from weeklong.recipes.documents import to_yaml

PANELS = json.loads((ROOT / "dashboards/grafana/weeklong.json").read_text())["panels"]
QUERIES = {panel["title"]: target["expr"] for panel in PANELS for target in panel["targets"]}


def latest(port, query):
    """The last value of each series in the past ten minutes, by its data set, run or node."""
    now_s = time.time()
    asked = {"query": query.replace("$__range", "600s"), "start": now_s - 600, "end": now_s, "step": 1}
    found = json.loads(fetch(port, f"/api/v1/query_range?{urlencode(asked)}"))["data"]["result"]
    return {" ".join(series["metric"].values()): float(series["values"][-1][1]) for series in found}


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("prometheus"), reason="prometheus is not on PATH")
def test_every_query_but_the_gpus_has_data_after_three_jobs(shell, serve, cohort, tiny, listeners, tmp_path):
    shell(LOCAL_SH, "start", "--num-cpus=2", f"--port={free_port()}", f"--dashboard-port={free_port()}")
    command = [ROOT / "dashboards/prometheus.sh", tmp_path / "prometheus", str(port := free_port())]
    server = serve(command, port, "/-/ready", HOME=str(tmp_path), RAY_TMPDIR=str(shell.temp))
    assert listeners(server.pid)[1] == []

    study = shutil.copytree(cohort, tmp_path / "tromsø")
    shards, recipe = tmp_path / "out", tmp_path / "tiny.yaml"
    (study / "spoilt.csv").write_text("spoilt")
    (study / "other.gt3x").touch()
    recipe.write_text(to_yaml(tiny("simclr").model_dump(mode="json")))
    submit = ("ray", "job", "submit", "--", "python")
    assert "Subjects: 4" in shell(*submit, "jobs/ingest.py", study, "--out", shards, status=1)
    output = shell(*submit, "jobs/pretrain.py", "--data", shards, "--recipe", recipe, "--name", "watched")
    assert "Registered the encoder models:/watched/1" in output
    student = ("--teacher", "builtin", "--monitor", cohort, "--set", "pretrain.train.steps=5")
    assert "Registered the classifier" in shell(*submit, "jobs/pretrain.py", "--data", cohort, *student)

    deadline_s = time.monotonic() + 60
    while True:
        seen = {title: latest(port, query) for title, query in QUERIES.items()}
        empty = {title for title, series in seen.items() if not series} - {"GPU use"}
        if not empty or time.monotonic() > deadline_s:
            break
        time.sleep(1)
    assert empty == set()
    name = "troms%C3%B8"
    assert seen["Hours ingested"] == {name: pytest.approx(0.4, abs=0.001)}
    assert (seen["Subjects ingested"], seen["Skipped files"]) == ({name: 4}, {name: 2})
    assert seen["Steps done"] == {"watched": 1}
    assert seen["Loss"]["watched"] > 0 and seen["Windows a second"]["watched"] > 0
    assert 0 < seen["Embedding spread"]["watched"] <= 1
    assert 0 < seen["Time waiting for data"]["watched"] <= 1


def test_the_gpu_query_names_what_ray_exports():
    from ray.dashboard.modules.reporter.reporter_agent import METRICS_GAUGES

    assert QUERIES["GPU use"] == "max by (ip, GpuIndex) (ray_node_gpus_utilization)"
    assert {"ip", "GpuIndex"} <= set(METRICS_GAUGES["node_gpus_utilization"].view.columns)
