"""Carries news from workers to the driver, which alone draws the bar and talks to MLflow."""

import asyncio
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import ray

from weeklong.compute.session import log_failure
from weeklong.compute.shared_paths import on_node


class Mailbox:
    """Runs as a Ray actor. It imports no torch, so that it starts at once.

    It dies with the driver, so a worker that has outlived its driver fails at its next report.
    """

    def __init__(self) -> None:
        self._reports: list[Any] = []
        self._stop = asyncio.Event()

    async def ask_to_stop(self) -> None:
        self._stop.set()

    async def until_asked_to_stop(self) -> None:
        await self._stop.wait()

    def post(self, report: Any) -> None:
        self._reports.append(report)

    def collect(self) -> list[Any]:
        reports, self._reports = self._reports, []
        return reports


def stop_event(mailbox: Any) -> threading.Event:
    """In a worker: return an event that is set when the driver asks the workers to stop."""
    stop = threading.Event()
    mailbox.until_asked_to_stop.remote().future().add_done_callback(lambda _: stop.set())
    return stop


@contextmanager
def relay(receive: Callable[[Any], None]) -> Iterator[Any]:
    """A mailbox whose reports go to `receive`, in a thread of this process."""
    here = on_node(ray.get_runtime_context().get_node_id())
    mailbox: Any = ray.remote(Mailbox).options(num_cpus=0, label_selector=here).remote()
    finished = threading.Event()

    def deliver() -> None:
        last = False
        while not last:
            last = finished.wait(0.2)
            try:
                for report in ray.get(mailbox.collect.remote()):
                    receive(report)
            except Exception as error:  # a display that fails is no reason to stop the work
                log_failure(error)

    thread = threading.Thread(target=deliver, daemon=True)
    thread.start()
    try:
        yield mailbox
    finally:
        finished.set()
        thread.join(60)
        ray.kill(mailbox)
