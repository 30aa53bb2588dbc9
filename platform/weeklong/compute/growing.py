"""Asking an autoscaler for nodes. It does not tell which it could start, only what it cannot place."""

import os
import time
from collections.abc import Mapping
from functools import cache

import ray
from pydantic import PositiveFloat
from ray.util.placement_group import placement_group, remove_placement_group

from weeklong.compute.ray_internals import autoscaler
from weeklong.errors import WeeklongError
from weeklong.progress import console
from weeklong.settings import Settings, parse

REMIND_EVERY_S = 600
FIRST_REPORT_S = 30
WAIT_VARIABLE, WAIT_S = "WEEKLONG_WAIT_FOR_NODES_S", 1800


class _Wait(Settings):
    seconds: PositiveFloat


def may_grow() -> bool:
    return _answers(ray.get_runtime_context().get_node_id())


@cache
def _answers(_node: str) -> bool:
    if not autoscaler().manages_nodes:
        return False
    deadline_s = time.monotonic() + FIRST_REPORT_S
    while not autoscaler().reports:
        if time.monotonic() > deadline_s:
            console.print(
                "Note: no autoscaler of version 2 answers, so only the running nodes are planned for."
            )
            return False
        time.sleep(0.5)
    return True


def grow(bundle: Mapping[str, float], count: int) -> bool:
    """Wait until the cluster has room for so many bundles. False once the autoscaler says that it cannot make it."""
    limit_s = parse(_Wait, {"seconds": os.environ.get(WAIT_VARIABLE) or WAIT_S}, WAIT_VARIABLE).seconds
    bundles, first = [dict(bundle)] * count, autoscaler().reports
    group, started_s, reminders = placement_group(bundles), time.monotonic(), 0
    try:
        while not group.wait(1):
            kind = f"{count} {'GPU' if 'GPU' in bundle else 'core'}{'s' * (count > 1)}"
            if time.monotonic() - started_s > limit_s:
                raise WeeklongError(
                    f"The cluster has had no room for {kind} in {limit_s / 60:.0f} minutes. Other jobs hold it, or no "
                    "machine fits the cores, memory and GPUs that a worker node asks for: see `ray status` and "
                    f"`kubectl describe pod`. To wait longer, set {WAIT_VARIABLE}."
                )
            state = autoscaler()
            if state.reports > first + 1 and bundles in state.refused:  # not the answer to an earlier request
                return False
            if time.monotonic() - started_s >= reminders * REMIND_EVERY_S:
                reminders += 1
                console.print(f"Asking the autoscaler for {kind}, and waiting.")
        return True
    finally:
        remove_placement_group(group)
