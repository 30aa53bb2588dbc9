"""How many threads NumPy's matrix products take."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_libraries = cache(ThreadpoolController)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Small products gain nothing from more, and on a busy machine their threads spin waiting for each other."""
    with _libraries().limit(limits=1, user_api="blas"):
        yield
