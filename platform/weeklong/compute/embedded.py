"""Starting a Ray that belongs to this process alone and stays on this machine."""

import os
import secrets
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import ray

from weeklong.compute import patience, ray_internals
from weeklong.stopping import keeping_sigterm_handler, sigterm_blocked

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
        _environment(patience.patient_environment() | temp | _PRIVATE_ENVIRONMENT),
        ray_internals.binding_to_loopback(),
        patience.patient_raylets(),
    ):
        yield


@contextmanager
def asking_no_metadata_address() -> Iterator[None]:
    """For a head that needs its API server, which asks cloud metadata addresses where it runs.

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
