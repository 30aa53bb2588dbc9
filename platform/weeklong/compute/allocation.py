"""A Ray cluster within a batch scheduler's allocation, whose machines other jobs may share."""

import os
import socket
import time
from collections.abc import Sequence
from pathlib import Path

import ray
from ray.scripts.scripts import start

from weeklong.compute.embedded import patient_environment, patient_raylets
from weeklong.compute.ray_internals import api_server_within
from weeklong.errors import InputError, WeeklongError
from weeklong.runtime.stopping import sigterm_blocked

JOIN_S = 600
_OPTIONS = (
    "--block",
    "--disable-usage-stats",
    '--resources={"TPU": 0}',  # Ray asks a metadata address about any TPU that it counts
    # Ray's default ports would clash with another job's.
    "--min-worker-port=0",
    "--max-worker-port=0",
    "--dashboard-agent-listen-port=0",
)


def run_node(temp: Path, arguments: Sequence[str]) -> None:
    """Run `ray start` with these further arguments until this process is killed.

    The node outlasts SIGTERM, so that the job's command can still write its checkpoint.
    """
    temp.mkdir(mode=0o700, exist_ok=True)
    if temp.is_symlink() or temp.stat().st_uid != os.getuid():
        raise InputError(f"{temp} is not yours. Set RAY_TMPDIR to another folder.")
    head = []
    if "--head" in arguments:
        with socket.create_server(("127.0.0.1", 0)) as free:  # this one cannot be left to the system with a 0
            head.append(f"--ray-client-server-port={free.getsockname()[1]}")
        head += ["--include-dashboard=false", f"--temp-dir={temp / 'ray'}"]
    os.environ.update(patient_environment())
    # With the dashboard off, the API server would only ask cloud metadata addresses where it runs.
    with sigterm_blocked(), patient_raylets(), api_server_within(None):
        start([*_OPTIONS, *head, *arguments])


def wait_for_nodes(count: int) -> list[str]:
    """Wait until so many nodes have joined the connected cluster, and return where each serves its metrics."""
    deadline_s = time.monotonic() + JOIN_S
    while len(nodes := [node for node in ray.nodes() if node["Alive"]]) < count:
        if time.monotonic() > deadline_s:
            raise WeeklongError(f"Only {len(nodes)} of {count} nodes have joined Ray after ten minutes.")
        time.sleep(1)
    return [f"{node['NodeManagerAddress']}:{node['MetricsExportPort']}" for node in nodes]
