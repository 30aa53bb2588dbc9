"""A command's run in MLflow, which never holds up the command's work.

What is logged goes into a buffer, and a thread sends it. If MLflow is down, the buffer waits on disk: with the
command's own state if it can be resumed, and else in the workspace, until MLflow is next opened.
"""

import shutil
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from weeklong.errors import FilesDownError, StoreDownError, WeeklongError, first_line
from weeklong.progress import console
from weeklong.shards.reader import ShardSet
from weeklong.storage import Location
from weeklong.tracking.code_version import code_version
from weeklong.tracking.invocation import current_invocation
from weeklong.tracking.unsent import FILES, RUN_FILE, Point, Unsent, chosen_store, waiting_folder
from weeklong.workspace import Workspace

if TYPE_CHECKING:
    from weeklong.tracking.run import Run
    from weeklong.tracking.tracker import Tracker

SEND_EVERY_S = 2
FAREWELL_S = 5
"""How long a run that has failed or was interrupted tries to tell MLflow so."""
Result = TypeVar("Result")


class BufferedRun:
    """Use it as a context manager, which opens the run and ends it."""

    def __init__(
        self,
        workspace: Workspace,
        name: str,
        kind: str,
        settings: Mapping[str, Any],
        tags: Mapping[str, Any] | None = None,
        data: ShardSet | None = None,
        *,
        run_id: str | None = None,
        kept_in: Location | None = None,
        on_open: Callable[["Run"], None] = lambda run: None,
        started_ms: int | None = None,
    ) -> None:
        """A command that can be resumed gives the `run_id` to reopen, and the file that its curves are `kept_in`."""
        self._workspace, self._kept_in, self._on_open = workspace, kept_in, on_open
        self._folder = waiting_folder(workspace) / uuid.uuid4().hex
        self._unsent = Unsent(
            name=name,
            kind=kind,
            time_ms=started_ms or int(time.time() * 1000),
            tags={
                **(invocation.tags if (invocation := current_invocation()) else {}),
                **code_version(),
                **({"simulated": data.manifest.simulated} if data else {}),
                **(tags or {}),
            },
            settings=dict(settings),
            dataset=(data.manifest.dataset, data.fingerprint, str(data.location)) if data else None,
            points=Unsent.read(kept_in).points if kept_in and kept_in.exists() else [],
            run_id=run_id,
            store=chosen_store(),
        )
        self._tracker: Tracker | None = None
        self._run: Run | None = None
        self._described = False
        self._fault: Exception | None = None
        self._sending, self._closed = threading.RLock(), threading.Event()

    @property
    def id(self) -> str | None:
        """None until MLflow has answered."""
        return self._run.id if self._run else None

    def log_point(self, metrics: Mapping[str, float], step: int) -> None:
        """Add a point to the curves."""
        self._unsent.points.append(Point(step, int(time.time() * 1000), dict(metrics)))

    def log_metrics(self, metrics: Mapping[str, float | None]) -> None:
        """Add final figures. They are sent when the run ends, as are its files."""
        self._unsent.metrics |= metrics

    def rename(self, name: str) -> None:
        """Give the run the name that it is to have when it ends."""
        self._unsent.name = name

    def log_files(self, folder: Path) -> None:
        shutil.copytree(folder, self._folder / FILES, dirs_exist_ok=True)

    def call(self, send: Callable[["Tracker", "Run"], Result]) -> Result | None:
        """Do in MLflow what cannot wait in the buffer, such as a child run. Return None at once if it is down."""
        if self._fault is None:
            with self._unless_down(), self._sending:
                return send(*self.flush())
        return None

    def flush(self) -> tuple["Tracker", "Run"]:
        """Open the run if need be, and send the curves. Raises `StoreDownError` if MLflow does not answer."""
        from weeklong.tracking.tracker import Tracker  # Slow to import, and `leave` does not need it.

        with self._sending:
            unsent, tracker = self._unsent, self._tracker or Tracker(self._workspace)
            self._tracker = tracker
            run = self._run = self._run or tracker.start_unsent(unsent)
            unsent.run_id = run.id
            if not self._described:
                run.describe(unsent)
                self._on_open(run)
                self._described = True
            count = len(unsent.points)
            run.log_new_points(unsent.points[:count])
            del unsent.points[:count]
            if self._kept_in and count:
                self._kept_in.remove()
            return tracker, run

    def send_finished(self) -> None:
        """Open and end a run whose work is done already."""
        self.__enter__().__exit__(None, None, None)

    def leave(self) -> None:
        """Let the finished run wait in the workspace, without opening MLflow."""
        self._unsent.end_ms = int(time.time() * 1000)
        self._unsent.write(Location.of(self._folder / RUN_FILE))

    def __enter__(self) -> "BufferedRun":
        with self._unless_down():  # any other fault is one of the settings, to be refused now
            self.flush()
        threading.Thread(target=self._deliver, daemon=True).start()
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self._closed.set()
        if error is not None:
            farewell = threading.Thread(target=self._say_failed, args=(error,), daemon=True)
            farewell.start()
            farewell.join(FAREWELL_S)
        elif self.call(lambda tracker, run: tracker.finish(run, self._unsent, self._folder)) is None:
            if isinstance(self._fault, FilesDownError):  # or the run would seem to go on for ever
                self._say_failed(self._fault)
            when = (
                "The same command adds them later" if self._kept_in else "They are added when it next answers"
            )
            console.print(f"Warning: the results are written, but not in MLflow. {when}.")
            if self._kept_in is None:
                self.leave()
                return
        self._keep_curves()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _deliver(self) -> None:
        while not self._closed.wait(SEND_EVERY_S):
            if self._fault or self._unsent.points:
                with self._unless_down(Exception):
                    self.flush()
                    if self._fault:
                        console.print("MLflow answers again, and has the run so far.")
                    self._fault = None
                if self._fault:
                    self._keep_curves()

    @contextmanager
    def _unless_down(self, kind: type[Exception] = StoreDownError) -> Iterator[None]:
        try:
            yield
        except kind as error:
            if self._fault is None and not self._closed.is_set():
                console.print(
                    f"Warning: {first_line(error)}\nThe work goes on, and is logged when MLflow answers."
                )
            self._fault = error

    def _say_failed(self, error: BaseException) -> None:
        if self._tracker and self._run:
            with suppress(WeeklongError):
                self._tracker.end(self._run, error)
                self.flush()

    def _keep_curves(self) -> None:
        if self._kept_in and (points := self._unsent.points[:]):
            with suppress(OSError):
                Unsent(points=points).write(self._kept_in)
