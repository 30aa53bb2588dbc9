"""Jobs that lose nodes, workers, their driver and MLflow. Each test is one story, as clusters start slowly."""

from collections import Counter

import pytest
import torch
from tests.cluster.rig import family, kill, wait_until

from weeklong.inference.model import Model
from weeklong.shards.reader import ShardSet
from weeklong.simulator.cohort import simulate_cohort
from weeklong.storage import Location
from weeklong.tracking.models import open_model
from weeklong.tracking.tracker import Tracker
from weeklong.training.checkpoint import read_tensors

SUBJECTS = 8
STEPS = 100


def saved_step(folder):
    file = folder / "checkpoint.safetensors"
    return int(read_tensors(file)["step"]) if file.exists() else 0


def trains_on(driver, folder):
    """Wait until the checkpoint has moved on."""
    first = saved_step(folder)
    driver.until(lambda: saved_step(folder) >= first + 3)


def curve(tracker, name):
    """The one run of this name, and the steps of its loss."""
    (run,) = tracker.client.search_runs(
        [tracker.experiment_id], f"run_name LIKE 'pretraining of {name} on %'"
    )
    return run, Counter(point.step for point in tracker.client.get_metric_history(run.info.run_id, "loss"))


def unbroken(job):
    threads = torch.get_num_threads()
    torch.set_num_threads(1)  # as on a node of one CPU: sums depend on it
    try:
        return job.train(torch.device("cpu"))
    finally:
        torch.set_num_threads(threads)


def test_on_s3_ingest_and_a_student_outlast_nodes_the_driver_and_mlflow(
    mlflow_server, cluster, bucket, student_job, ingest_here, workspace, listeners, tmp_path
):
    simulate_cohort(tmp_path / "study", SUBJECTS, 0.1, seed=1, file_format="cwa")
    for file in (tmp_path / "study").iterdir():
        (Location.of(bucket("study")) / file.name).write_bytes(file.read_bytes())
    local, out = (
        ingest_here(tmp_path / "study", tmp_path / "unbroken", resample_hz=25).shards,
        Location.of(bucket("shards")),
    )

    # The only node that can work is lost during the ingest.
    node = cluster.add_node(cpus=1)
    assert listeners(cluster.host.pid)[1] == []
    ingest = cluster.weeklong("ingest", bucket("study"), "--out", bucket("shards"), "--resample", 25)

    def receipts():
        return sum(name.startswith("sim") and name.endswith(".json") for name in (out / "receipts").names())

    ingest.until(receipts)
    cluster.remove_node(node)
    assert receipts() < SUBJECTS
    node = cluster.add_node(cpus=1)
    server = mlflow_server()
    printed = ingest.ends_with(0)
    stored = ShardSet.open(out)
    assert (stored.subjects, stored.fingerprint) == (local.subjects, local.fingerprint)
    assert len(stored.subjects) == SUBJECTS
    assert {name: (out / "shards" / name).read_bytes() for name in (out / "shards").names()} == {
        file.name: file.read_bytes() for file in (tmp_path / "unbroken/shards").iterdir()
    }

    folder = Location.of(bucket("checkpoints")) / "week"
    keys = [f"pretrain.train.{key}" for key in (f"steps={STEPS}", "batch_size=6", "learning_rate=0.0002")]
    command = ["pretrain", "--data", bucket("shards"), "--teacher", "builtin", "--name", "week"]
    command += [f"--set={key}" for key in keys]
    command += ["--checkpoints", bucket("checkpoints"), "--checkpoint-every", 0]
    first = cluster.weeklong(*command)
    trains_on(first, folder)
    kill(cluster.trainers())
    first.says("Going on from the last checkpoint")
    trains_on(first, folder)
    kill(family(server))
    trains_on(first, folder)
    cluster.remove_node(node)
    first.says("Waiting for room for 1 CPU worker")
    first.says("The work goes on")
    lost_at = saved_step(folder)
    server = mlflow_server()
    first.says("MLflow answers again")
    tracker = Tracker(workspace)
    run, steps = curve(tracker, "week")
    # A lost worker takes with it the two reports, at most, that Ray Train had not fetched yet.
    assert len(set(range(1, lost_at - 1)) - set(steps)) <= 2

    cluster.add_node(cpus=1)
    trains_on(first, folder)
    assert cluster.trainers()
    first.process.kill()
    wait_until(lambda: not cluster.trainers())
    assert first.output.count("Going on from the last checkpoint") == 2
    killed_at = saved_step(folder)
    assert killed_at < STEPS, "the killed driver's worker trained on"
    kill(family(server))
    (folder / "checkpoint.safetensors.0badf00d.partial").write_bytes(b"cut short")

    # MLflow is down from the start to the end of the second command.
    output = cluster.weeklong(*command).ends_with(1)
    assert f"going on from step {killed_at}." in output
    assert "saved in s3://study/checkpoints/week/bundle" in output
    expected = unbroken(student_job([local], keys=keys)).state_dict()
    torch.testing.assert_close(Model.load(folder / "bundle").state_dict(), expected, rtol=0, atol=0)

    mlflow_server()
    printed += first.output + output + cluster.weeklong(*command).ends_with(0)
    torch.testing.assert_close(open_model(workspace, "models:/week/1").state_dict(), expected, rtol=0, atol=0)
    again, steps = curve(tracker, "week")
    assert (again.info.run_id, again.info.status) == (run.info.run_id, "FINISHED")
    assert set(range(killed_at + 1, STEPS + 1)) <= set(steps)
    assert steps.total() == len(steps)
    assert folder.names() == ["bundle", "checkpoint.safetensors", "run.json"]
    logs = "".join(file.read_text() for file in workspace.logs.iterdir())
    assert "made-up-secret" not in printed + logs
    assert b"made-up-secret" not in (tmp_path / "server.db").read_bytes()


@pytest.mark.slow
def test_sigterm_saves_the_step_and_two_workers_then_finish_though_one_is_lost(
    cluster, recipe_file, shards, workspace
):
    cluster.add_node(cpus=2)
    folder, steps = Location.of(workspace.checkpoints / "pair"), 150
    command = ["pretrain", "--data", shards.location, "--recipe", recipe_file(steps), "--name", "pair"]
    first = cluster.weeklong(*command, "--workers", 1)
    first.says("Pretraining: ")
    assert saved_step(folder) == 0
    first.process.terminate()
    last_line = first.ends_with(143).splitlines()[-1]
    wait_until(lambda: not cluster.trainers())
    tracker, stopped_at = Tracker(workspace), saved_step(folder)
    assert last_line == f"Stopped. The same command goes on from step {stopped_at} of {steps}."
    run, logged = curve(tracker, "pair")
    assert run.info.status == "KILLED" and 0 < max(logged) == stopped_at < steps

    second = cluster.weeklong(*command, "--workers", 2, "--checkpoint-every", 0)
    trains_on(second, folder)
    _, second_worker = cluster.trainers()
    second_worker.kill()
    (folder / "checkpoint.safetensors.0badf00d.partial").write_bytes(b"as a lost worker may leave it")
    output = second.ends_with(0)
    assert "Workers: 2 CPU workers" in output and f"going on from step {stopped_at}." in output
    assert output.count("Going on from the last checkpoint") == 1
    again, logged = curve(tracker, "pair")
    assert (again.info.run_id, again.info.status, max(logged)) == (run.info.run_id, "FINISHED", steps)
    assert logged.total() == len(logged)
    assert folder.names() == [".weeklong.lock", "checkpoint.safetensors", "run.json"]


@pytest.mark.slow
def test_with_min_workers_a_run_goes_on_without_a_node_that_does_not_come_back(
    cluster, recipe_file, shards, workspace
):
    # A worker reserves two of three cores, so each node gets one.
    _, second_node = cluster.add_node(cpus=3), cluster.add_node(cpus=3)
    command = ["pretrain", "--data", shards.location, "--recipe", recipe_file(30), "--name", "fewer"]
    driver = cluster.weeklong(*command, "--workers", 2, "--min-workers", 1, "--checkpoint-every", 0)
    trains_on(driver, Location.of(workspace.checkpoints / "fewer"))
    assert len(cluster.trainers()) == 2
    cluster.remove_node(second_node)
    assert "The cluster has room for 1 of the 2 CPU workers." in driver.ends_with(0)
