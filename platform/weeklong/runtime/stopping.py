"""Being told to stop. SIGTERM, which `ray job stop`, Slurm and Kubernetes send, is treated like Ctrl-C."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_stopped_by = signal.SIGINT


class Stopped(KeyboardInterrupt):
    """An interruption whose message tells the user what was saved."""


@contextmanager
def sigterm_as_ctrl_c() -> Iterator[None]:
    """Raise `KeyboardInterrupt` at SIGTERM within the block."""
    global _stopped_by
    _stopped_by = signal.SIGINT
    with keeping_sigterm_handler():
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, _interrupt)
        yield


def _interrupt(number: int, frame: FrameType | None) -> None:
    global _stopped_by
    if _stopped_by == signal.SIGTERM:  # a script and its scheduler may each send one
        return
    _stopped_by = signal.SIGTERM
    on_ctrl_c = signal.getsignal(signal.SIGINT)  # Ray Tune has its own, which first ends its trials
    (on_ctrl_c if callable(on_ctrl_c) else signal.default_int_handler)(signal.SIGINT, frame)


def exit_status() -> int:
    """Return the status with which a shell reports the signal that stopped this process."""
    return 128 + _stopped_by


@contextmanager
def keeping_sigterm_handler() -> Iterator[None]:
    """Put the handler back after the block. Ray installs its own, which prints a stack trace and exits."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        yield
    finally:
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)


@contextmanager
def sigterm_blocked() -> Iterator[None]:
    """Processes that are started in this block never get SIGTERM, and this one gets it after the block.

    Slurm sends it to every process of a job at once. Ray must stay up until the checkpoint is written.
    """
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
