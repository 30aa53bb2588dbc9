"""A run that outlasts its MLflow store: curves wait in a file, and a thread sends them when it answers."""

import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress

from weeklong.errors import WeeklongError
from weeklong.progress import console
from weeklong.storage import Location
from weeklong.tracking.run import Point, Run
from weeklong.tracking.store import StoreDownError, first_line
from weeklong.tracking.tracker import Tracker
from weeklong.workspace import Workspace

FORMAT_VERSION = 1
SEND_EVERY_S = 2
FAREWELL_S = 5
"""How long a run that has failed or was interrupted tries to tell MLflow so."""


class BufferedRun:
    def __init__(
        self,
        workspace: Workspace,
        tracker: Tracker | None,
        start: Callable[[Tracker], Run],
        describe: Callable[[Run], None],
        unsent: Location,
    ) -> None:
        """`tracker` is None if the store is down. `start`, then `describe`, are each called until they succeed."""
        self._workspace, self._tracker, self._file = workspace, tracker, unsent
        self._start, self._describe, self._described = start, describe, False
        self._run: Run | None = None
        self._last_steps: dict[str, int] = {}
        stored = unsent.read_versioned(FORMAT_VERSION)["points"] if unsent.exists() else []
        self._points = [Point(*point) for point in stored]
        self._in_file = len(stored)
        self._down = tracker is None
        self._sending, self._keeping, self._closed = threading.Lock(), threading.Lock(), threading.Event()

    def add(self, metrics: Mapping[str, float], step: int) -> None:
        """Returns at once."""
        self._points.append(Point(step, int(time.time() * 1000), dict(metrics)))

    def send(self) -> tuple[Tracker, Run]:
        """Open the run if need be, and send all that waits."""
        with self._sending:
            self._tracker = self._tracker or Tracker(self._workspace)
            if self._run is None:
                self._run = self._start(self._tracker)
            if not self._described:
                self._describe(self._run)
                self._described = True
            points = self._points[:]
            self._send_new(self._run, points)
            del self._points[: len(points)]
            self._keep(sent=True)
            return self._tracker, self._run

    def _send_new(self, run: Run, points: list[Point]) -> None:
        """After a crash, the steps since the checkpoint are done again. The curves have them already."""
        new, last_steps = [], dict(self._last_steps)
        for point in points:
            curve = next(iter(point.metrics))  # its metrics always come together
            if curve not in last_steps:
                last_steps[curve] = run.last_step(curve)
            if point.step > last_steps[curve]:
                new.append(point)
                last_steps[curve] = point.step
        run.log_points(new)
        self._last_steps = last_steps

    @contextmanager
    def running(self) -> Iterator[None]:
        """Send in the background for the length of the block. If that fails, so does the run."""
        if not self._down:
            with suppress(StoreDownError):  # any other fault is one of the settings, to be refused now
                self.send()
        threading.Thread(target=self._deliver, daemon=True).start()
        try:
            yield
        except BaseException as error:
            self._closed.set()
            farewell = threading.Thread(target=self._end, args=(error,), daemon=True)
            farewell.start()
            farewell.join(FAREWELL_S)
            raise
        finally:
            self._closed.set()
            self._keep()

    def _deliver(self) -> None:
        while not self._closed.wait(SEND_EVERY_S):
            if self._described and not self._points:
                continue
            try:
                self.send()
            except Exception as error:
                self._keep()
                if not self._down:
                    console.print(
                        f"Warning: {first_line(error)}\n"
                        "Training goes on. The curves are kept, and sent when MLflow answers."
                    )
                self._down = True
            else:
                if self._down:
                    console.print("MLflow answers again, and has the curves so far.")
                self._down = False

    def _end(self, error: BaseException) -> None:
        if self._tracker and self._run:
            with suppress(WeeklongError):
                self._tracker.end(self._run, error)
                self.send()

    def _keep(self, sent: bool = False) -> None:
        """Bring the file up to date, for the next run of the same command."""
        with self._keeping, suppress(OSError):
            points = self._points[:]
            if sent and self._in_file:
                self._file.remove()
                self._in_file = 0
            elif not sent and len(points) != self._in_file:
                with suppress(ValueError):  # JSON has no NaN
                    self._file.write_json({"format_version": FORMAT_VERSION, "points": points})
                    self._in_file = len(points)
