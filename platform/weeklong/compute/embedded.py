"""Starting a Ray that belongs to this process alone and stays on this machine."""

import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import ray

from weeklong.compute import patience, ray_internals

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
    own = os.environ.get("RAY_TMPDIR") or os.environ.get("TMPDIR", "")
    if len(os.fsencode(own)) <= LONGEST_TEMP_BYTES:
        yield {}
        return
    Path(own).mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="weeklong-", dir="/tmp") as folder:
        (link := Path(folder, "to")).symlink_to(Path(own).absolute())
        yield {"RAY_TMPDIR": str(link)}


@contextmanager
def on_loopback() -> Iterator[None]:
    """A Ray started in this block listens on loopback, wants a token, reports no usage, and gets time to start."""
    with (
        _short_temp() as temp,
        _environment(patience.patient_environment() | temp | _PRIVATE_ENVIRONMENT),
        ray_internals.binding_to_loopback(),
        ray_internals.raylets_started_by(patience.start_raylet_patiently),
    ):
        yield


@contextmanager
def private_nodes() -> Iterator[None]:
    """Nodes started in this block are on loopback, and share a token that is in no file."""
    with (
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
            ray.init(
                address="local",  # with no address, Ray joins the last cluster started here, dead or not
                num_cpus=cpus,
                resources={"TPU": 0},  # Ray asks a metadata address about any TPU that it counts
                include_dashboard=False,
            )
            yield
        finally:
            ray.shutdown()
