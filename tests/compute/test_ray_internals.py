"""If one of these fails after an upgrade of Ray, mend `weeklong.compute.ray_internals`."""

import inspect
import os
import re
import subprocess
import sys
from pathlib import Path
from pkgutil import resolve_name

import pytest
from ray import tune

import weeklong
from weeklong.compute.ray_internals import AGENT_PORTS, TUNE_ENVIRONMENT, replay_to_scheduler
from weeklong.tracking.invocation import RAY_JOB_VARIABLE

USED = {
    "ray._private.log:PlainRayHandler.emit": ["record"],
    "ray._private.worker:print_worker_logs": [],
    "ray._private.ray_constants:ENABLE_RAY_CLUSTER": [],
    "ray._private.ray_constants:PROCESS_TYPE_RAYLET": [],
    "ray._private.services:get_node": ["gcs_address", "node_id"],
    "ray._private.node:Node.start_api_server": [],
    "ray._private.node:Node.start_raylet": [],
    "ray._private.node:Node.kill_all_processes": ["allow_graceful"],
    "ray._private.ray_constants:RAY_ENABLE_UV_RUN_RUNTIME_ENV": [],
    "ray._private.worker:get_dashboard_url": [],
    "ray.train.v2.api.data_parallel_trainer:PlacementGroupCleanerCallback": [],
    "ray._private.node:Node.get_session_dir_path": [],
    "ray._private.parameter:RayParams": AGENT_PORTS,
    "ray._raylet:persist_port": [],
    "ray._raylet:AuthenticationTokenLoader.reset_cache": [],
    "ray._raylet:InnerGcsClient.get_cluster_status": [],
    "ray.core.generated.autoscaler_pb2:AutoscalingState.INFEASIBLE_GANG_RESOURCE_REQUESTS_FIELD_NUMBER": [],
    "ray.core.generated.autoscaler_pb2:NodeState.INSTANCE_ID_FIELD_NUMBER": [],
    "ray.data._internal.stats:get_or_create_stats_actor": [],
    "ray.train:WorkerGroupError": ["worker_failures"],
    "ray.train:ControllerError": ["controller_failure"],
    "ray.train.torch.config:_setup_torch_process_group": [
        *("backend", "world_rank", "world_size", "init_method", "timeout_s")
    ],
}


@pytest.mark.parametrize("name", USED)
def test_ray_still_has(name):
    part = resolve_name(name)
    lacking = USED[name] and set(USED[name]) - set(inspect.signature(part).parameters)
    assert not lacking, f"Ray's {name} no longer takes {lacking}"


def test_no_other_file_imports_rays_private_parts():
    private = re.compile(r"^\s*(from|import) ray(\.\w+)*(\._\w|\.core| import (.*[ ,])?_\w)", re.MULTILINE)
    files = Path(weeklong.__file__).parent.rglob("*.py")
    assert [file.name for file in files if private.search(file.read_text())] == ["ray_internals.py"]


SLOW_AGENTS = """
import sys, time
if any(word.endswith("agent.py") for word in sys.orig_argv):
    time.sleep(45)
"""
START = """
import sys
from contextlib import nullcontext
from weeklong.compute import embedded
if sys.argv[1] == "without":
    embedded.patient_raylets = nullcontext
print("starting", flush=True)
with embedded.embedded_ray(1):
    import ray
    assert ray.get(ray.remote(lambda: 1).remote(), timeout=90) == 1
"""


@pytest.mark.slow
@pytest.mark.parametrize("patch", ["with", "without"])
def test_a_node_whose_agents_are_as_slow_as_on_a_busy_machine_starts_only_with_our_patch(patch, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(SLOW_AGENTS)
    env = {name: value for name, value in os.environ.items() if name != "RAY_ADDRESS"} | {
        "PYTHONPATH": str(tmp_path)
    }
    done = subprocess.run(
        [sys.executable, "-c", START, patch], env=env, capture_output=True, text=True, check=False
    )
    assert done.stdout.startswith("starting"), done.stderr
    assert (done.returncode == 0) == (patch == "with"), done.stderr


def test_tune_still_reads_our_variables_and_takes_a_replayed_trial():
    source = "".join(file.read_text() for file in Path(tune.__file__).parent.rglob("*.py"))
    assert [name for name in TUNE_ENVIRONMENT if name not in source] == []
    asha = tune.schedulers.ASHAScheduler("budget", "score", "max", 3, reduction_factor=3)
    replay_to_scheduler(asha, "0", [{"budget": 1, "score": 0.5}])
    assert "Iter 1.000: 0.5" in asha.debug_string()


def test_a_submitted_job_is_still_told_its_id():
    assert resolve_name("ray._private.runtime_env.constants:RAY_JOB_CONFIG_JSON_ENV_VAR") == RAY_JOB_VARIABLE
    assert resolve_name("ray.dashboard.modules.job.common:JOB_ID_METADATA_KEY") == "job_submission_id"
