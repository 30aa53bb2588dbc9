"""Starting a Ray that belongs to this process alone and stays on this machine."""

import os
import random
import secrets
import socket
import sys
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import ray

from weeklong.compute import ray_internals
from weeklong.compute.ray_internals import patient_raylet_start
from weeklong.runtime.stopping import keeping_sigterm_handler, sigterm_blocked

START_UP_S = 300
"""On a busy machine, Ray's own limits of 30 to 60 s run out."""
_UNLESS_SET = {
    "RAY_gcs_server_port_wait_time_s": START_UP_S,
    "RAY_agent_register_timeout_ms": START_UP_S * 1000,
    "RAY_worker_register_timeout_seconds": START_UP_S,
    "RAY_worker_niceness": 0,  # at Ray's 15, any other busy process takes nearly all of a core
    # PyTorch's threads spin while they wait for each other, which wastes their turn on a shared core. A short
    # spin is as fast on an idle machine; none at all halves the speed there.
    "GOMP_SPINCOUNT": 3000,
}
_QUIET_PORTS = range(20000, 32768)
"""Above those of Ray's workers, and below those that the system hands out by itself."""


def patient_environment() -> dict[str, str]:
    """Return the settings for a busy machine, unless the user has made them."""
    return {name: os.environ.get(name, str(value)) for name, value in _UNLESS_SET.items()}


def _free_ports() -> Iterator[int]:
    for port in random.SystemRandom().sample(_QUIET_PORTS, 100):
        try:
            socket.create_server(("127.0.0.1", port)).close()
        except OSError:
            continue
        yield port


def patient_raylets() -> AbstractContextManager[Any]:
    """Give each node that is started in this block the time that it needs."""
    return patient_raylet_start(_free_ports, START_UP_S)


LONGEST_TEMP_BYTES = 32
"""Ray's sockets lie up to 70 bytes below its temporary folder, and a socket's path may have 103."""
_PRIVATE_ENVIRONMENT = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # despite its name: bind to loopback, on Linux too
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_AUTH_MODE": "token",  # other users of the machine can reach loopback
}


@contextmanager
def _environment(values: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    ray_internals.forget_token()
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
        ray_internals.forget_token()


@contextmanager
def _short_temp() -> Iterator[dict[str, str]]:
    """Where Ray's temporary folder is too long, as Slurm's often is, Ray reaches it through a short link."""
    own = _temp_folder()
    if len(os.fsencode(own)) <= LONGEST_TEMP_BYTES or sys.platform == "win32":  # it has no such sockets
        yield {}
        return
    own.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="weeklong-", dir="/tmp") as folder:
        (link := Path(folder, "to")).symlink_to(own.absolute())
        yield {"RAY_TMPDIR": str(link)}


def _temp_folder() -> Path:
    return Path(os.environ.get("RAY_TMPDIR") or tempfile.gettempdir())


def _private_temp() -> dict[str, str]:
    """Ray opens its folder to every user, and its logs and spilled objects hold people's IDs and signal."""
    _temp_folder().mkdir(parents=True, exist_ok=True)
    return {"RAY_TMPDIR": tempfile.mkdtemp(prefix="weeklong-", dir=_temp_folder())}


@contextmanager
def on_loopback() -> Iterator[None]:
    """A Ray started in this block listens on loopback, wants a token, reports no usage, and gets time to start."""
    with (
        _short_temp() as temp,
        _environment(patient_environment() | temp | _PRIVATE_ENVIRONMENT),
        ray_internals.binding_to_loopback(),
        patient_raylets(),
    ):
        yield


@contextmanager
def asking_no_metadata_address() -> Iterator[None]:
    """Keep a head that needs its API server from asking cloud metadata addresses where it runs.

    It does not if its home has a certain file. It alone gets such a home; jobs and workers keep the user's.
    """
    token = os.environ.get("RAY_AUTH_TOKEN_PATH") or str(Path.home() / ".ray" / "auth_token")
    with tempfile.TemporaryDirectory(prefix="weeklong-head-") as home:
        (Path(home) / "ray_bootstrap_config.yaml").write_text("{}\n")
        with ray_internals.api_server_within(
            lambda: patch.dict(os.environ, HOME=home, RAY_AUTH_TOKEN_PATH=token)
        ):
            yield


@contextmanager
def private_nodes() -> Iterator[None]:
    """Nodes started in this block are on loopback, and share a token that is in no file."""
    with (
        _environment(_private_temp()),
        on_loopback(),
        _environment({"RAY_AUTH_TOKEN": secrets.token_hex(32)}),  # or Ray would write one to ~/.ray
        # With the dashboard off, the API server's one job is usage statistics, and it asks cloud
        # metadata addresses where it runs even when those are off. So it is never started.
        ray_internals.api_server_within(None),
    ):
        yield


@contextmanager
def embedded_ray(cpus: int | None = None) -> Iterator[None]:
    """Run Ray for the length of the block, with `cpus` cores or all of them."""
    with private_nodes():
        try:
            with sigterm_blocked(), keeping_sigterm_handler(), ray_internals.uploading_nothing():
                ray.init(
                    address="local",  # with no address, Ray joins the last cluster started here, dead or not
                    num_cpus=cpus,
                    resources={"TPU": 0},  # Ray asks a metadata address about any TPU that it counts
                    include_dashboard=False,
                )
            yield
        finally:
            with keeping_sigterm_handler(), ray_internals.ending_by_sigkill():
                ray.shutdown()
