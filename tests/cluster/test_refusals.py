"""What a cluster can never run is refused before any work."""

import json
import shutil
import sys

import pytest

# One driver runs all the commands, which spares importing and joining again.
COMMANDS = """
import contextlib, io, json, sys
import ray
from weeklong.cli.main import main
from weeklong.compute.plan import plan_training
from weeklong.compute.ray_internals import without_idle_cleaner
from weeklong.compute.session import ray_session
from weeklong.compute.worker_group import scaling_config
from weeklong.workspace import Workspace

answers = {}
with ray_session(Workspace.open()):
    for name, command in json.loads(sys.argv[1]).items():
        with contextlib.redirect_stderr(io.StringIO()) as printed:
            try:
                main(command)
            except SystemExit as stop:
                answers[name] = stop.code, printed.getvalue()

    from ray.train import RunConfig
    from ray.train.v2.api.data_parallel_trainer import DataParallelTrainer

    def note_gpus():
        with open(f"{folder}/gpus-{ray.train.get_context().get_world_rank()}", "w") as file:
            print(*ray.get_gpu_ids(), file=file)

    folder = sys.argv[2]
    scaling = scaling_config(plan_training(None))
    with without_idle_cleaner():
        DataParallelTrainer(note_gpus, scaling_config=scaling, run_config=RunConfig(storage_path=folder)).fit()
json.dump(answers, open("answers.json", "w"))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc for a path that differs among the nodes")
def test_unshared_paths_and_missing_gpus_are_refused_and_each_worker_gets_a_gpu(
    cluster, cohort, shards, workspace, tmp_path
):
    cluster.add_node(cpus=2, gpus=2)
    # This is another folder for the driver than for the nodes, as a path on the head's own disk would be.
    own, here = "/proc/self/cwd", tmp_path / "head"
    shutil.copytree(cohort, here / "study")
    shutil.copytree(shards.location.path, here / "shards")
    (here / "home/mlflow").mkdir(parents=True)
    shared = ["--data", str(shards.location)]
    commands = {
        "the recordings": ["ingest", f"{own}/study", "--out", str(tmp_path / "out")],
        "the shards (--out)": ["ingest", str(cohort), "--out", f"{own}/out"],
        "the shards": ["pretrain", "--data", f"{own}/shards"],
        "the checkpoints (--checkpoints)": ["pretrain", *shared, "--checkpoints", f"{own}/checkpoints"],
        "the results (--out)": ["evaluate", *shared, "--out", f"{own}/results"],
        "home": [
            "pretrain",
            *shared,
            "--checkpoints",
            str(tmp_path / "checkpoints"),
            "--home",
            f"{own}/home",
        ],
        "gpus": ["pretrain", *shared, "--workers", "3"],
    }
    cluster.python(COMMANDS, json.dumps(commands), tmp_path, cwd=here).ends_with(0)
    answers = json.loads((here / "answers.json").read_text())

    assert {status for status, _ in answers.values()} == {2}, answers
    assert "each needs a GPU and a core, and there is room for 2" in answers.pop("gpus")[1]
    message = answers.pop("home")[1]
    assert "MLflow's database" in message and "MLflow's files" in message and "MLFLOW_TRACKING_URI" in message
    for what, (_, message) in answers.items():
        (line,) = [line for line in message.splitlines() if "not seen by" in line]
        assert line.startswith(f"  {what}, {own}/") and "s3://" in line
    assert not [*tmp_path.rglob(".probe*"), *tmp_path.rglob("run.json"), *tmp_path.glob("out/shards/*")]
    assert sorted(file.read_text() for file in tmp_path.glob("gpus-*")) == ["0\n", "1\n"]
