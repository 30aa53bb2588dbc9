"""Which jobs are done in this process, since they would be over before Ray had started. It imports no Ray."""

import os
import sys
from collections.abc import Iterable

MOST_SUBJECTS = 32
MOST_BYTES = 2**27
"""Of their files: about three days of two sensors."""


def ray_is_running() -> bool:
    return "ray" in sys.modules and sys.modules["ray"].is_initialized()


def is_small(subjects: int, sizes: Iterable[int]) -> bool:
    """One subject is one task, however long. A cluster that the user has named is always used."""
    if os.environ.get("RAY_ADDRESS") or ray_is_running():
        return False
    return subjects == 1 or (subjects <= MOST_SUBJECTS and sum(sizes) <= MOST_BYTES)
