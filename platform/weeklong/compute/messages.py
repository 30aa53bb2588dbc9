"""Carries news from other processes to the driver, which alone draws the bar and talks to MLflow."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import ray
from ray.util.queue import Queue

from weeklong.compute.shared_paths import on_node


@contextmanager
def message_queue() -> Iterator[Queue]:
    """Yield a queue that any task or actor can be given. It lives on this node, and ends with the block."""
    here = on_node(ray.get_runtime_context().get_node_id())
    queue = Queue(actor_options={"num_cpus": 0, "label_selector": here})
    try:
        yield queue
    finally:
        queue.shutdown(force=True)


def send(queue: Queue, message: object) -> None:
    """Put a message without waiting. Ray would lend the cores of a task that waits to another task."""
    actor: Any = queue.actor
    actor.put_nowait.remote(message)


def waiting_messages(queue: Queue) -> list[Any]:
    """Take all the messages that are in the queue now."""
    return queue.get_nowait_batch(queue.size())
