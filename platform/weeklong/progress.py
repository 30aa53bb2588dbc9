"""Messages and progress for the user. They go to stderr, so that stdout holds results only."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import timedelta
from functools import cache
from typing import Protocol

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

console = Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True)

LINE_INTERVAL_S = 15.0
"""Time between progress lines in a log, where no bar can be redrawn."""


@cache
def note(text: str) -> None:
    """Print a note once, though a command may come by it several times."""
    console.print(f"Note: {text}")


class ProgressBar(Protocol):
    def update(self, completed: float, note: str = "") -> None:
        """Show that `completed` of the total is done."""


class _Bar:
    def __init__(self, description: str, total: float, completed: float) -> None:
        self.progress = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(bar_width=20),
            TaskProgressColumn(),
            TextColumn("{task.fields[note]}", markup=False),
            TimeRemainingColumn(elapsed_when_finished=True),
            console=console,
            refresh_per_second=2,
            speed_estimate_period=600,  # Rich's 30 s gives no estimate when a step takes longer
            redirect_stdout=False,
        )
        self._task = self.progress.add_task(description, total=total, completed=int(completed), note="")

    def update(self, completed: float, note: str = "") -> None:
        self.progress.update(self._task, completed=completed, note=note)


class _Lines:
    def __init__(self, description: str, total: float, completed: float, steady: bool) -> None:
        self._description, self._total, self._first, self._steady = description, total, completed, steady
        self._started_s = self._printed_s = time.monotonic()
        self._finished = False
        self._origin: tuple[float, float] | None = None

    def update(self, completed: float, note: str = "") -> None:
        now_s = time.monotonic()
        finished = completed >= self._total
        if self._steady and self._origin is None:
            self._origin = now_s, completed
        if self._finished or (not finished and now_s - self._printed_s < LINE_INTERVAL_S):
            return
        self._printed_s, self._finished = now_s, finished
        parts = [f"{self._description}: {completed:.0f}/{self._total:.0f}", note.replace("\n", "; ")]
        elapsed_s = now_s - self._started_s
        since_s, first = self._origin or (self._started_s, self._first)
        if finished:
            parts.append(f"took {timedelta(seconds=round(elapsed_s))}")
        elif completed > first:
            left_s = (now_s - since_s) * (self._total - completed) / (completed - first)
            parts.append(f"{timedelta(seconds=round(left_s))} left")
        console.print(", ".join(filter(None, parts)))


@contextmanager
def progress_bar(
    description: str, total: float, completed: float = 0, steady: bool = False
) -> Iterator[ProgressBar]:
    """One bar with a note and the time left on a terminal; an occasional plain line elsewhere.

    `steady` work has an even pace after a slow start, so it is timed from the first update.
    """
    if console.is_interactive:
        bar = _Bar(description, total, completed)
        with bar.progress:
            yield bar
    else:
        yield _Lines(description, total, completed, steady)


TELL_EVERY_S = 2.0


@dataclass
class _Listener:
    tell: Callable[[str], None]
    stage: str = ""
    told_s: float = 0.0


_listener: ContextVar[_Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening_to_stages(tell: Callable[[str], None]) -> Iterator[None]:
    """Within the block, call `tell` with the stage and step that a long piece of work in this process has reached."""
    token = _listener.set(_Listener(tell))
    try:
        yield
    finally:
        _listener.reset(token)


def begin_stage(stage: str) -> None:
    if listener := _listener.get():
        listener.stage, listener.told_s = stage, 0.0
        listener.tell(stage)


def reach_step(done: int, total: int) -> None:
    """Report progress within the stage that was begun last."""
    if (listener := _listener.get()) and time.monotonic() - listener.told_s >= TELL_EVERY_S:
        listener.told_s = time.monotonic()
        listener.tell(f"{listener.stage}, step {done:,} of {total:,}")
