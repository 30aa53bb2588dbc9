"""Asking an autoscaler for nodes. It does not tell which it could start, only what it cannot place."""

import time
from collections.abc import Mapping
from functools import cache

import ray
from ray.util.placement_group import placement_group, remove_placement_group

from weeklong.compute.ray_internals import autoscaler
from weeklong.progress import console

REMIND_EVERY_S = 600
FIRST_REPORT_S = 30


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
    bundles, first = [dict(bundle)] * count, autoscaler().reports
    group, started_s, reminders = placement_group(bundles), time.monotonic(), 0
    try:
        while not group.wait(1):
            state = autoscaler()
            if state.reports > first + 1 and bundles in state.refused:  # not the answer to an earlier request
                return False
            if time.monotonic() - started_s >= reminders * REMIND_EVERY_S:
                reminders += 1
                kind = f"{'GPU' if 'GPU' in bundle else 'core'}{'s' * (count > 1)}"
                console.print(f"Asking the autoscaler for {count} {kind}, and waiting.")
        return True
    finally:
        remove_placement_group(group)
