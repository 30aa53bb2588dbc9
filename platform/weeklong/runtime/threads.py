"""Work on several threads, and how many threads NumPy's matrix products take."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

_libraries = cache(ThreadpoolController)
Item = TypeVar("Item")
Result = TypeVar("Result")


def map_ahead(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int, ahead: int | None = None
) -> Iterator[Result]:
    """Yield `function` of each item in order, working at most `ahead` items (by default `threads`) in advance.

    `Executor.map` would take all the items at once, and hold all their results.
    """
    with ThreadPoolExecutor(threads) as pool:
        started: deque[Future[Result]] = deque()
        for item in items:
            started.append(pool.submit(function, item))
            if len(started) > (ahead or threads):
                yield started.popleft().result()
        while started:
            yield started.popleft().result()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Small products gain nothing from more, and on a busy machine their threads spin waiting for each other."""
    with _libraries().limit(limits=1, user_api="blas"):
        yield
