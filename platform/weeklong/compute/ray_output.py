"""Sending what Ray would print to a log file."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from unittest.mock import patch

from weeklong.compute.ray_internals import printing_through
from weeklong.uris import without_secrets


@contextmanager
def ray_output_to(path: Path) -> Iterator[None]:
    """Divert Ray's logs, its workers' output and Python warnings, and leave stdout and stderr as they are."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("ab", buffering=0) as file:

        def write(text: str) -> None:
            with suppress(OSError, ValueError):  # a full disk, or a thread that outlives the block
                file.write(without_secrets(text).encode(errors="backslashreplace"))

        def write_record(handler: logging.Handler, record: logging.LogRecord) -> None:
            write(f"{handler.format(record)}\n")

        def write_worker_lines(batch: dict[str, Any], *_: Any, **__: Any) -> None:
            source = f"{batch.get('actor_name') or batch.get('task_name') or 'pid'} {batch.get('pid')}"
            write("".join(f"({source}) {line}\n" for line in batch["lines"]))

        def write_warning(message: Any, category: type[Warning], filename: str, line: int, *_: Any) -> None:
            write(warnings.formatwarning(message, category, filename, line))

        with (
            printing_through(write_record, write_worker_lines),
            patch.object(warnings, "showwarning", write_warning),
        ):
            yield
