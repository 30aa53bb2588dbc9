"""All that weeklong uses of Ray's private parts, each because Ray has no public way.

`tests/compute/test_ray_internals.py` names what a new release of Ray has moved. Should one slip through,
start-up fails rather than going on in the open.
"""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from types import SimpleNamespace
from typing import Any, NamedTuple
from unittest.mock import patch

import psutil
from ray._private import log, ray_constants, services, worker
from ray._private.node import Node
from ray._raylet import (  # type: ignore[attr-defined]
    DASHBOARD_AGENT_LISTEN_PORT_NAME,
    METRICS_EXPORT_PORT_NAME,
    AuthenticationTokenLoader,
    persist_port,
)

AGENT_PORTS = (
    "metrics_agent_port",
    "metrics_export_port",
    "dashboard_agent_listen_port",
    "runtime_env_agent_port",
)


@contextmanager
def printing_through(record: Callable[..., None], worker_lines: Callable[..., None]) -> Iterator[None]:
    """Ray Data and Ray Train set up their loggers anew when they start, but all print through one handler class."""
    with (
        patch.object(log.PlainRayHandler, "emit", record),
        patch.object(worker, "print_worker_logs", worker_lines),
    ):
        yield


def forget_token() -> None:
    AuthenticationTokenLoader.instance().reset_cache()


def binding_to_loopback() -> AbstractContextManager[Any]:
    """Ray read the variable for this into a constant when it was imported."""
    return patch.object(ray_constants, "ENABLE_RAY_CLUSTER", False)


def uploading_nothing() -> AbstractContextManager[Any]:
    """Under `uv run`, Ray would copy the current folder to every node. It read the variable for this at import."""
    return patch.object(ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False)


def ending_by_sigkill() -> AbstractContextManager[Any]:
    """Ray would wait a second for each of its processes to end by SIGTERM, which ours do not take."""
    original = Node.kill_all_processes

    def kill(node: Node, **options: Any) -> None:
        workers = []  # a raylet that is killed cannot end them
        for raylet in node.all_processes.get(ray_constants.PROCESS_TYPE_RAYLET, ()):
            with suppress(psutil.NoSuchProcess):
                workers += psutil.Process(raylet.process.pid).children(recursive=True)
        original(node, **options | {"allow_graceful": False})
        for process in workers:
            with suppress(psutil.NoSuchProcess):
                process.kill()

    return patch.object(Node, "kill_all_processes", kill)


def api_server_within(
    setting: Callable[[], AbstractContextManager[Any]] | None,
) -> AbstractContextManager[Any]:
    """Start the API server inside `setting`, or with None not at all."""
    original = Node.start_api_server

    def start(node: Node, **options: Any) -> None:
        if setting:
            with setting():
                original(node, **options)

    return patch.object(Node, "start_api_server", start)


def patient_raylet_start(
    free_ports: Callable[[], Iterable[int]], limit_s: float
) -> AbstractContextManager[Any]:
    """Gets round the two limits on start-up that cannot be set."""
    original = Node.start_raylet

    def start(node: Node, *arguments: Any, **options: Any) -> None:
        # A raylet aborts if its Python agents take over 30 s to choose their ports, so they are given them.
        for name, port in zip(AGENT_PORTS, free_ports(), strict=False):
            if not getattr(node._ray_params, name):
                setattr(node._ray_params, name, port)
        for name, port in (  # these two it reads from the agent's files even when they are given
            (DASHBOARD_AGENT_LISTEN_PORT_NAME, node.dashboard_agent_listen_port),
            (METRICS_EXPORT_PORT_NAME, node.metrics_export_port),
        ):
            persist_port(node.get_session_dir_path(), node.node_id, name, port)
        original(node, *arguments, **options)
        raylet = node.all_processes[ray_constants.PROCESS_TYPE_RAYLET][0].process
        deadline_s = time.monotonic() + limit_s
        while raylet.poll() is None and time.monotonic() < deadline_s:
            with suppress(RuntimeError):  # it has not registered yet
                services.get_node(node.gcs_address, node.node_id)
                return
            time.sleep(0.05)

    return patch.object(Node, "start_raylet", start)


class Autoscaler(NamedTuple):
    manages_nodes: bool
    reports: int
    """Grows with each of its rounds. Version 1 of the autoscaler reports nothing."""
    refused: list[list[dict[str, float]]]
    """The bundles of each placement group for which it cannot start nodes."""


def autoscaler() -> Autoscaler:
    from ray.core.generated.autoscaler_pb2 import GetClusterStatusReply  # type: ignore[attr-defined]

    client = worker.global_worker.gcs_client  # type: ignore[attr-defined]

    status = GetClusterStatusReply.FromString(client.get_cluster_status(timeout_s=60))
    state = status.autoscaling_state
    return Autoscaler(
        any(node.instance_id for node in status.cluster_resource_state.node_states),
        state.last_seen_cluster_resource_state_version,
        [
            [dict(one.resources_bundle) for one in gang.requests]
            for gang in state.infeasible_gang_resource_requests
        ],
    )


def keep_bookkeeping_here() -> None:
    """Ray Data ties the cluster's one statistics actor to the node that first uses it: let that be no worker's."""
    from ray.data._internal.stats import get_or_create_stats_actor

    get_or_create_stats_actor()


def wrapped_errors(error: BaseException) -> list[Any]:
    """Return what an error of Ray Train's holds."""
    names = ("controller_failure", "health_check_failure", "_base_exc")
    return [*getattr(error, "worker_failures", {}).values(), *(getattr(error, name, None) for name in names)]


def without_idle_cleaner() -> AbstractContextManager[Any]:
    """Ray Train's cleaner of placement groups needs the dashboard.

    Without one it cleans nothing, and the end of each run waits 12 s for it.
    """
    from ray.train.v2._internal.execution.callback import RayTrainCallback
    from ray.train.v2.api import data_parallel_trainer

    if worker.get_dashboard_url():
        return nullcontext()
    return patch.object(data_parallel_trainer, "PlacementGroupCleanerCallback", RayTrainCallback)


def join_process_group(**group: Any) -> None:
    from ray.train.torch.config import _setup_torch_process_group

    _setup_torch_process_group(**group)


TUNE_ENVIRONMENT = {
    "TUNE_DISABLE_AUTO_CALLBACK_LOGGERS": "1",
    "TUNE_GLOBAL_CHECKPOINT_S": str(10**9),  # snapshots for Tune's own restore, which is not used
}


def replay_to_scheduler(scheduler: Any, name: str, results: Iterable[dict[str, float]]) -> None:
    """Tell ASHA of a trial from an earlier run. It reads only a trial's id, and never calls the controller."""
    trial = SimpleNamespace(trial_id=f"earlier-{name}")
    scheduler.on_trial_add(None, trial)
    for result in results:
        scheduler.on_trial_result(None, trial, result)
