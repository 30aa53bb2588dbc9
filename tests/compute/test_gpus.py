"""Ray is told of a GPU that is not there."""

import os
import re
import subprocess
import sys

import pytest
import torch

from weeklong.compute.gpus import why_driver_is_too_old

SCRIPT = """
import os, ray
from weeklong.compute import plan
from weeklong.compute.embedded import private_nodes
from weeklong.compute.gpus import require_gpus
from weeklong.compute.plan import TaskPlan
from weeklong.compute.session import user_errors
from weeklong.errors import InputError
from weeklong.evaluation import folds

with private_nodes():
    ray.init(address="local", num_cpus=1, num_gpus=1, resources={"TPU": 0}, include_dashboard=False)
    on_gpu = TaskPlan(1, 1, 1)
    for work in (lambda: require_gpus(1), lambda: ray.get(folds.submit(on_gpu, str, os.getpid))):
        try:
            with user_errors():
                work()
        except InputError as error:
            print("refused:", error)

    def pid():
        return os.getpid()

    fresh = ray.remote(**folds._gpu_task._default_options)(pid).options(num_gpus=1)
    print("workers:", len({ray.get(fresh.remote()) for _ in range(2)}))
    plan.is_embedded = lambda: True
    print("plan:", plan.plan_training(None))
    ray.shutdown()
"""


@pytest.mark.thorough
@pytest.mark.skipif(torch.cuda.is_available(), reason="this machine's GPU works")
def test_an_unusable_gpu_is_refused_on_a_cluster_and_named_on_a_laptop(tmp_path):
    # A long temporary folder, as Slurm gives, must not stop Ray either.
    env = {name: value for name, value in os.environ.items() if name != "RAY_TMPDIR"}
    (long := tmp_path / ("slurm" * 16)).mkdir()
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], env=env | {"TMPDIR": str(long)}, capture_output=True, text=True
    )
    printed = done.stdout + done.stderr
    assert done.returncode == 0 and list(long.glob("weeklong-*/ray/session_2*/logs")), printed
    assert printed.count("refused: Ray counts a GPU on " + os.uname().nodename) == 2
    assert "--num-gpus=0" in printed and "workers: 2" in printed
    assert (
        "Warning: working on the CPU, since PyTorch cannot use" in printed and "plan: 1 CPU worker" in printed
    )


@pytest.mark.parametrize(
    ("cuda", "driver", "told"),
    [
        ("13.0", "550.54.15", "is 550.54.15.*needs 580.*CUDA 12.6"),
        ("12.6", "470.1", "needs 525 or later. Update the driver$"),
        ("12.6", "550.54", "^None$"),
        ("13.0", "", "^None$"),
    ],
)
def test_a_driver_that_is_too_old_is_named(cuda, driver, told):
    assert re.search(told, str(why_driver_is_too_old(cuda, driver)))
