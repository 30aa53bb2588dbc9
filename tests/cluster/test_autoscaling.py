"""Ray's own autoscaler, with its provider of pretend nodes, on a head that has no CPUs.

`ray.cluster_utils.AutoscalingCluster` would end every Ray on the machine, so the head is started here.
"""

import json
import os
import secrets
import subprocess
import sys
import tempfile
from contextlib import suppress

import psutil
import pytest
from tests.cluster.rig import COMMAND, Driver, family, kill, wait_until
from tests.fixtures.servers import free_port

HEAD_TYPE = "ray.head.default"
HEAD_ID = "f" * 51 + "00000"
HEAD = """
import os, sys
from ray.scripts.scripts import start
from weeklong.compute.embedded import private_nodes
token = os.environ["RAY_AUTH_TOKEN"]
with private_nodes():
    os.environ["RAY_AUTH_TOKEN"] = token
    start(sys.argv[1:])
"""
PLANS = """
import os, ray
from weeklong.compute.growing import grow
from weeklong.compute.plan import plan_tasks, plan_training
from weeklong.compute.session import ray_session
from weeklong.workspace import Workspace
with ray_session(Workspace.open()):
    print("planned:", plan_training(2), plan_tasks(5))
    try:
        plan_training(3)
    except Exception as error:
        print(error)
    held = ray.util.placement_group([{"GPU": 1}] * 2)
    held.wait(60)
    os.environ["WEEKLONG_WAIT_FOR_NODES_S"] = "0.1"
    try:
        grow({"GPU": 1}, 1)
    except Exception as error:
        print(error)
"""


@pytest.fixture
def autoscaled(tmp_path):
    """A function that starts a head with these kinds of node, and gives one that runs code against it."""
    port, processes = free_port(), []
    (tmp_path / "ray_bootstrap_config.yaml").write_text("{}")
    env = {
        k: v for k, v in os.environ.items() if k == "RAY_USAGE_STATS_REPORT_URL" or not k.startswith("RAY_")
    }
    env |= {"HOME": str(tmp_path), "RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}
    env |= {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0", "RAY_USAGE_STATS_ENABLED": "0", "PYTHONUNBUFFERED": "1"}

    def run(code, *arguments):
        driver = Driver(
            ["-c", code, *arguments], tmp_path / "driver.log", env=env | {"RAY_ADDRESS": f"127.0.0.1:{port}"}
        )
        processes.append(driver.process)
        return driver.ends_with(0)

    def start(**kinds):
        types = {
            name: {
                "resources": resources | {"TPU": 0},
                "node_config": {},
                "min_workers": 0,
                "max_workers": most,
            }
            for name, (resources, most) in (kinds | {HEAD_TYPE: ({"CPU": 0}, 0)}).items()
        }
        # Named as an external one, since Ray's wheel lacks the file of this provider's defaults.
        module = "ray.autoscaler._private.fake_multi_node.node_provider.FakeMultiNodeProvider"
        provider = {"type": "external", "module": module, "head_node_id": HEAD_ID, "launch_multiple": True}
        provider |= {
            "gcs_address": f"127.0.0.1:{port}",
            "use_node_id_as_ip": True,
            "disable_node_updaters": True,
        }
        config = {
            "cluster_name": "test",
            "max_workers": 8,
            "idle_timeout_minutes": 10,
            "head_node_type": HEAD_TYPE,
        }
        config |= {
            "provider": provider | {"disable_launch_config_check": True},
            "available_node_types": types,
        }
        commands = (
            "initialization",
            "setup",
            "head_setup",
            "worker_setup",
            "head_start_ray",
            "worker_start_ray",
        )
        config |= {f"{name}_commands": [] for name in commands} | {
            "auth": {},
            "file_mounts": {},
            "cluster_synced_files": [],
        }
        (tmp_path / "cluster.yaml").write_text(json.dumps(config))
        own = {"RAY_enable_autoscaler_v2": "1", "RAY_FAKE_CLUSTER": "1", "AUTOSCALER_UPDATE_INTERVAL_S": "1"}
        own |= {
            "RAY_NODE_TYPE_NAME": HEAD_TYPE,
            "RAY_CLOUD_INSTANCE_ID": HEAD_ID,
            "RAY_OVERRIDE_NODE_ID_FOR_TESTING": HEAD_ID,
        }
        flags = ["--head", "--block", f"--port={port}", "--num-cpus=0", "--include-dashboard=false"]
        flags += ['--resources={"TPU": 0}', f"--autoscaling-config={tmp_path}/cluster.yaml"]
        with (log := tmp_path / "head.log").open("w") as stream:
            command = [sys.executable, "-c", HEAD, *flags]
            processes.append(psutil.Popen(command, env=env | own, stdout=stream, stderr=subprocess.STDOUT))
        wait_until(lambda: "Ray runtime started" in log.read_text() or processes[0].poll() is not None)
        with suppress(psutil.TimeoutExpired):  # the autoscaler reads its file only now
            processes[0].wait(3)
        assert processes[0].poll() is None, log.read_text()
        return run

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as short:
        env["RAY_TMPDIR"] = short
        yield start
        kill([one for process in processes for one in family(process)])


def test_gpus_are_asked_for_and_more_than_can_come_are_refused(autoscaled):
    printed = autoscaled(cpu=({"CPU": 4}, 1), gpu=({"CPU": 2, "GPU": 1}, 2))(PLANS)
    assert "planned: 2 GPU workers TaskPlan(cpus=2, gpus=1" in printed and "there is room for 2" in printed
    assert "has had no room for 1 GPU" in printed


@pytest.mark.slow
def test_a_pretraining_runs_on_a_cluster_that_starts_with_no_worker(autoscaled, shards, recipe_file):
    run = autoscaled(cpu=({"CPU": 1}, 1))
    printed = run(
        COMMAND, "pretrain", "--data", shards.location, "--recipe", recipe_file(5), "--name", "grown"
    )
    assert "Asking the autoscaler for 1 core" in printed and "Registered the encoder" in printed
