import logging
import os
import subprocess
import sys
import time

import psutil
import pytest
import ray

from weeklong.compute.plan import plan_training
from weeklong.compute.ray_internals import without_idle_cleaner
from weeklong.compute.session import is_embedded, log_file, ray_session, user_errors
from weeklong.errors import InputError, WeeklongError


def test_an_inner_session_leaves_ray_running(ray_cluster, workspace):
    with ray_session(workspace):
        assert is_embedded()
    assert ray.is_initialized()


def test_the_process_that_would_ask_metadata_addresses_is_not_started(ray_cluster):
    scripts = [" ".join(child.cmdline()[:3]) for child in psutil.Process().children()]
    assert any("raylet" in script for script in scripts)
    assert not any("dashboard.py" in script or "ray-dashboard" in script for script in scripts)


def test_chatter_goes_to_the_log(ray_cluster, capfd):
    ray.get(ray.remote(lambda: print("from a worker")).remote())
    logging.getLogger("ray.data").warning("from the driver")
    deadline = time.monotonic() + 60
    while "from a worker" not in log_file().read_text() and time.monotonic() < deadline:
        time.sleep(0.1)
    assert "from a worker" in log_file().read_text()
    assert "from the driver" in log_file().read_text()
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("engine", ["task", "data"])
def test_a_workers_input_error_arrives_as_it_was_raised(ray_cluster, engine):
    import ray.data

    def refuse(_=None):
        raise InputError("S01.csv is empty.")

    with pytest.raises(InputError) as caught, user_errors():
        if engine == "task":
            ray.get(ray.remote(refuse).remote())
        else:
            ray.data.range(1).map(refuse).take_all()
    assert type(caught.value) is InputError
    assert str(caught.value) == "S01.csv is empty."


def test_another_failure_names_its_cause_and_the_log(ray_cluster):
    with pytest.raises(WeeklongError, match="ZeroDivisionError") as caught, user_errors():
        ray.get(ray.remote(lambda: 1 / 0).remote())
    assert str(log_file()) in str(caught.value)
    assert "ZeroDivisionError" in log_file().read_text()


def test_a_failure_outside_ray_is_left_alone():
    with pytest.raises(KeyError), user_errors():
        raise KeyError


def test_two_train_workers_meet_on_loopback_and_their_error_is_unwrapped(ray_cluster, listeners, tmp_path):
    from ray.train import RunConfig, ScalingConfig
    from ray.train.torch import TorchTrainer

    from weeklong.compute.torch_backend import torch_config

    def work():
        import torch

        total = torch.tensor(torch.distributed.get_rank() + 1)
        torch.distributed.all_reduce(total)
        exposed = listeners()[1]
        torch.distributed.barrier()
        raise InputError(f"sum {total}, exposed {exposed}")

    plan = plan_training(2)
    trainer = TorchTrainer(
        work,
        torch_config=torch_config(plan),
        scaling_config=ScalingConfig(num_workers=2, resources_per_worker={"CPU": plan.cpus_per_worker}),
        run_config=RunConfig(storage_path=str(tmp_path)),
    )
    with pytest.raises(InputError) as caught, user_errors(), without_idle_cleaner():
        trainer.fit()
    assert str(caught.value) == "sum 3, exposed []"


EMBEDDED = """
import os, sys, ray
from weeklong.compute.session import ray_session
from weeklong.workspace import Workspace

with ray_session(Workspace.open(), cpus=1):
    seen = ray.remote(lambda: (os.environ["HOME"], os.environ["RAY_USAGE_STATS_ENABLED"]))
    print(*ray.get(seen.remote()), flush=True)
    print(os.stat(os.environ["RAY_TMPDIR"]).st_mode & 0o777, ray.get_runtime_context().runtime_env, flush=True)
    sys.stdin.read()
"""


@pytest.mark.thorough
def test_embedded_ray_is_private_whatever_the_environment(tmp_path, listeners):
    home = tmp_path / "home"
    home.mkdir()
    # Keeps this test from asking metadata addresses even if weeklong's own guard were broken.
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    kept = ("RAY_TMPDIR", "RAY_USAGE_STATS_REPORT_URL")
    env = {k: v for k, v in os.environ.items() if k in kept or not k.startswith(("RAY_", "GLOO_"))}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    # Ray knows `uv run` by the command line of a parent process, and would then upload the current folder.
    (uv := tmp_path / "uv").symlink_to(sys.executable)
    (tmp_path / "run").write_text("import subprocess, sys; subprocess.run(sys.argv[1:])")
    (tmp_path / "job.py").write_text(EMBEDDED)
    command = [uv, "run", sys.executable, "job.py"]
    with subprocess.Popen(
        command, cwd=tmp_path, env=env | {"HOME": str(home)}, text=True, **pipes
    ) as process:
        assert process.stdout.readline() == f"{home} 0\n"
        assert process.stdout.readline() == f"{0o700} {{}}\n"
        loopback, other = listeners(process.pid)
        assert process.communicate(timeout=120) == ("", "")
    assert loopback
    assert other == []
    assert [path.name for path in home.iterdir()] == ["ray_bootstrap_config.yaml"]
