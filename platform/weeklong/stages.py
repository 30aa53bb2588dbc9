"""How far a long piece of work has come, for whoever listens in this process. Without a listener it costs nothing."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

TELL_EVERY_S = 2.0


@dataclass
class _Listener:
    tell: Callable[[str], None]
    stage: str = ""
    told_s: float = 0.0


_listener: ContextVar[_Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(tell: Callable[[str], None]) -> Iterator[None]:
    token = _listener.set(_Listener(tell))
    try:
        yield
    finally:
        _listener.reset(token)


def begin(stage: str) -> None:
    if listener := _listener.get():
        listener.stage, listener.told_s = stage, 0.0
        listener.tell(stage)


def reach(done: int, total: int) -> None:
    """Steps of the stage that was begun last."""
    if (listener := _listener.get()) and time.monotonic() - listener.told_s >= TELL_EVERY_S:
        listener.told_s = time.monotonic()
        listener.tell(f"{listener.stage}, step {done:,} of {total:,}")
