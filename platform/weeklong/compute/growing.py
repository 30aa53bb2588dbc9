"""Asking an autoscaler for nodes. It does not tell which it could start, only what it cannot place."""

import time
from collections.abc import Mapping

from ray.util.placement_group import placement_group, remove_placement_group

from weeklong.compute.ray_internals import autoscaler
from weeklong.progress import console

REMIND_EVERY_S = 600
SILENCE_S = 60
"""An autoscaler that reports nothing for so long is taken to be absent."""


def grow(bundle: Mapping[str, float], count: int) -> bool:
    """Wait until the cluster has room for so many bundles. False once the autoscaler says that it cannot make it."""
    bundles, first = [dict(bundle)] * count, autoscaler().reports
    group, started_s, reminders = placement_group(bundles), time.monotonic(), 0
    try:
        while not group.wait(1):
            state, waited_s = autoscaler(), time.monotonic() - started_s
            # The round that was under way may speak of an earlier request.
            if (state.reports > first + 1 and bundles in state.refused) or (
                not state.reports and waited_s > SILENCE_S
            ):
                return False
            if waited_s >= reminders * REMIND_EVERY_S:
                reminders += 1
                kind = "GPU" if "GPU" in bundle else "core"
                console.print(
                    f"Asking the autoscaler for {count} {kind}{'s' * (count > 1)}, and waiting for its answer."
                )
        return True
    finally:
        remove_placement_group(group)
