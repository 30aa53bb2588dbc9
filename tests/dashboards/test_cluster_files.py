"""What can be checked of cluster/ without Kubernetes, Slurm or Docker."""

import shutil
import subprocess

import pytest
import ray
import yaml
from tests.fixtures.servers import ROOT

from weeklong import __version__
from weeklong.compute.plan import Node, fit_training

FILES = sorted((ROOT / "cluster/kuberay").glob("*.yaml"))
OBJECTS = [document for file in FILES for document in yaml.safe_load_all(file.read_text())]
(CLUSTER,) = (found for found in OBJECTS if found["kind"] == "RayCluster")
(JOB,) = (found["spec"] for found in OBJECTS if found["kind"] == "RayJob")


@pytest.mark.parametrize("spec", [CLUSTER["spec"], JOB["rayClusterSpec"]], ids=["cluster", "job"])
def test_a_kuberay_cluster_wants_a_token_and_has_this_release(spec):
    assert spec["authOptions"]["mode"] == "token"
    assert spec["rayVersion"].split(".")[:2] == ray.__version__.split(".")[:2]
    pods = [group["template"]["spec"] for group in (spec["headGroupSpec"], *spec["workerGroupSpecs"])]
    assert {pod["containers"][0]["image"] for pod in pods} == {f"weeklong:{__version__}"}


def test_a_job_does_not_wait_for_ever_and_the_manual_has_the_workers_size():
    (group,) = JOB["rayClusterSpec"]["workerGroupSpecs"]
    limits = group["template"]["spec"]["containers"][0]["resources"]["limits"]
    assert JOB["preRunningDeadlineSeconds"] > 0
    assert f"{limits['cpu']} cores and {limits['memory'][:-2]} GiB" in (ROOT / "docs/cluster.md").read_text()


def test_rays_autoscaler_reads_the_cluster_and_each_gpu_gets_a_worker():
    from ray.autoscaler._private.kuberay.autoscaling_config import _derive_autoscaling_config_from_ray_cr

    config = _derive_autoscaling_config_from_ray_cr(CLUSTER | {"metadata": {"name": "a", "namespace": "b"}})
    nodes = [
        Node(kind["resources"].get("CPU", 0), kind["resources"].get("GPU", 0))
        for kind in config["available_node_types"].values()
        for _ in range(kind["max_workers"])
    ]
    assert fit_training(nodes, 8).use_gpu


IN_THE_ALLOCATION = """
import contextlib, glob, json, os, signal, sys, time, psutil, ray
ray.init()
token = os.environ["RAY_AUTH_TOKEN"]
lines = [" ".join(p.info["cmdline"] or ()) for p in psutil.process_iter(["cmdline"])]
(targets,) = json.load(open(*glob.glob(os.environ["WEEKLONG_HOME"] + "/prometheus/*.json")))
print("seen:", ray.cluster_resources()["CPU"], len(targets["targets"]), any(token in line for line in lines))
ports = [one.laddr.port for one in psutil.net_connections() if one.status == "LISTEN"]
print("client port:", 10001 in ports)
print("kept:", token == open(os.path.expanduser("~/.ray/auth_token")).read().strip())
signal.signal(signal.SIGTERM, signal.SIG_IGN)
script = psutil.Process().parent()
for process in [script, *script.children(recursive=True)]:  # as Slurm does when a job is cancelled
    with contextlib.suppress(psutil.NoSuchProcess):
        process.terminate()
time.sleep(1)
sys.exit(ray.get(ray.remote(lambda: 3).remote()))
"""


def test_on_one_node_the_slurm_script_runs_its_command_shows_no_token_and_keeps_ray_through_sigterm(
    shell, tmp_path
):
    slurm = ("SLURM_JOB_ID=7", "SLURM_JOB_NUM_NODES=1", "SLURM_CPUS_PER_TASK=1")
    own = ("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0", f"WEEKLONG_HOME={tmp_path}/workspace")
    script = ("bash", ROOT / "cluster/slurm.sbatch", "python", "-c", IN_THE_ALLOCATION)
    assert "seen: 1.0 1 False\nclient port: False\nkept: True\n" in shell(
        "env", *slurm, *own, *script, status=3
    )
    assert list((tmp_path / "workspace/prometheus").iterdir()) == []


def test_the_slurm_script_shows_why_its_head_has_ended(shell, tmp_path):
    slurm = (
        "SLURM_JOB_ID=8",
        "SLURM_JOB_NUM_NODES=1",
        "SLURM_CPUS_PER_TASK=1",
        f"WEEKLONG_HOME={tmp_path}/home",
    )
    script = f"SLURM_GPUS_ON_NODE=many bash {ROOT / 'cluster/slurm.sbatch'} true 2>&1"
    printed = shell("env", *slurm, "bash", "-c", script, status=1)
    assert "'many' is not a valid integer" in printed and "Ray has ended on a node" in printed


@pytest.mark.skipif(not shutil.which("shellcheck"), reason="shellcheck is not on PATH")
def test_the_scripts_pass_shellcheck():
    scripts = [".ci/run", "cluster/local.sh", "cluster/slurm.sbatch", *ROOT.glob("dashboards/*.sh")]
    done = subprocess.run(["shellcheck", *scripts], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
