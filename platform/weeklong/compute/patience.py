"""Starting a Ray node on a busy machine."""

import os
import random
import socket
from collections.abc import Iterator
from contextlib import AbstractContextManager
from typing import Any

from weeklong.compute.ray_internals import patient_raylet_start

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
    """The settings for a busy machine, unless the user has made them."""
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
