"""A command's run in MLflow. Should the store go down, the command goes on without it."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from weeklong.errors import WeeklongError
from weeklong.progress import console
from weeklong.shards.reader import ShardSet
from weeklong.tracking.run import Run
from weeklong.tracking.store import FilesDownError, StoreDownError, first_line
from weeklong.tracking.tracker import Tracker

Result = TypeVar("Result")


class Record:
    def __init__(self, tracker: Tracker | None) -> None:
        """`tracker` is None if the store is down."""
        self._tracker = tracker
        self._run: Run | None = None

    @property
    def run_id(self) -> str | None:
        return self._run.id if self._run else None

    @contextmanager
    def running(
        self,
        name: str,
        kind: str,
        settings: Mapping[str, Any],
        tags: Mapping[str, Any] | None = None,
        data: ShardSet | None = None,
        run_id: str | None = None,
    ) -> Iterator["Record"]:
        """`run_id` reopens a run."""
        if self._tracker:
            with self._until_down():
                simulated = {"simulated": data.manifest.simulated} if data else {}
                self._run = self._tracker.start(name, kind, tags={**simulated, **(tags or {})}, run_id=run_id)
        try:
            self.log(lambda _, run: run.log_settings(settings))
            if data:
                source = (data.manifest.dataset, data.fingerprint, str(data.location))
                self.log(lambda _, run: run.log_dataset(*source))
            yield self
        except BaseException as error:
            with suppress(WeeklongError):  # only the run's status is at stake
                if self._tracker and self._run:
                    self._tracker.end(self._run, error)
            raise
        self.log(lambda tracker, run: tracker.end(run))
        if self._tracker is None:
            console.print(
                "Warning: the results are written, but not in MLflow. The same command adds them later."
            )

    def log(self, send: Callable[[Tracker, Run], Result]) -> Result | None:
        """What `send` gives, or None if the store is down."""
        if self._tracker and self._run:
            with self._until_down():
                return send(self._tracker, self._run)
        return None

    def log_metrics(self, metrics: Mapping[str, float | None]) -> None:
        self.log(lambda _, run: run.log_metrics(metrics))

    @contextmanager
    def _until_down(self) -> Iterator[None]:
        try:
            yield
        except StoreDownError as error:
            console.print(f"Warning: {first_line(error)}\nGoing on without it.")
            if isinstance(error, FilesDownError) and self._tracker and self._run:
                with suppress(WeeklongError):  # or the run would seem to go on for ever
                    self._tracker.end(self._run, error)
            self._tracker = None
