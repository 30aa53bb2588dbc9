"""The connection to Ray: an existing cluster if there is one, else an embedded Ray."""

import os
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import ray
from ray.exceptions import AuthenticationError, RayError, RayTaskError

from weeklong.compute.embedded import embedded_ray
from weeklong.compute.ray_internals import uploading_nothing, wrapped_errors
from weeklong.compute.ray_output import ray_output_to
from weeklong.errors import InputError, WeeklongError
from weeklong.runtime.stopping import keeping_sigterm_handler
from weeklong.workspace import Workspace


@dataclass(frozen=True)
class _Session:
    embedded: bool
    log_file: Path


_current: _Session | None = None


@contextmanager
def ray_session(workspace: Workspace, *, cpus: int | None = None) -> Iterator[None]:
    """Have Ray running for the block. Only the outermost of nested sessions starts and stops it.

    Joins the cluster at `RAY_ADDRESS`, which Ray sets for its jobs. Otherwise Ray is embedded, with
    `cpus` cores or all of them.
    """
    global _current
    if _current is not None:
        yield
        return
    address = os.environ.get("RAY_ADDRESS", "")
    embedded = not ray.is_initialized() and address in ("", "local")
    log = workspace.logs / f"ray-{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}.log"
    with ExitStack() as stack:
        stack.enter_context(ray_output_to(log))
        _configure_ray_data()
        _current = _Session(embedded, log)
        try:
            if embedded:
                try:
                    stack.enter_context(embedded_ray(cpus))
                except Exception as error:  # Ray raises a bare Exception when its time for start-up runs out
                    raise WeeklongError(
                        f"Ray did not start: {error}\nIf the machine is busy, try again. The log is {log}"
                    ) from error
            elif not ray.is_initialized():
                _attach(address)
                stack.callback(ray.shutdown)
            yield
        finally:
            _current = None


def _configure_ray_data() -> None:
    """Turn off progress bars, and have Ray Data raise a worker's own exception, which its wrapper would lose."""
    os.environ.update(RAY_DATA_DISABLE_PROGRESS_BARS="1", RAY_DATA_RAISE_ORIGINAL_MAP_EXCEPTION="1")
    if "ray.data" in sys.modules:  # too late for the variables; importing it otherwise would cost a second
        context = sys.modules["ray.data"].DataContext.get_current()
        context.enable_progress_bars = False
        context.raise_original_map_exception = True


def _attach(address: str) -> None:
    if "://" in address:
        raise InputError(
            f"RAY_ADDRESS is {address}, but weeklong joins a cluster at its head's HOST:PORT. From outside "
            "the cluster, use `ray job submit`; unset RAY_ADDRESS to run on this machine."
        )
    try:
        with keeping_sigterm_handler(), uploading_nothing():
            ray.init(address=address)
    except (OSError, ValueError, RuntimeError, AuthenticationError) as error:
        raise WeeklongError(
            f"Cannot join the Ray cluster at RAY_ADDRESS={address}: {error}\n"
            "Start the cluster, or unset RAY_ADDRESS to run on this machine."
        ) from error


def is_embedded() -> bool:
    """Tell whether this process started the Ray it uses. False outside a session, and in workers."""
    return _current is not None and _current.embedded


def log_file() -> Path | None:
    """Where Ray's output goes. None outside a session, and in workers."""
    return _current.log_file if _current else None


@contextmanager
def user_errors() -> Iterator[None]:
    """Raise a worker's `WeeklongError` as it was raised there, and any other failure in Ray as one."""
    try:
        yield
    except Exception as error:
        if not _is_from_ray(error):
            raise
        if original := original_error(error):
            raise original from None
        message = f"Work on Ray failed: {log_failure(error)}"
        raise WeeklongError(
            message + (f"\nThe details are in {log}" if (log := log_file()) else "")
        ) from error


def log_failure(error: BaseException) -> str:
    """Write the traceback to the log, and give the cause in short."""
    if log := log_file():
        with suppress(OSError), log.open("a", encoding="utf-8", errors="backslashreplace") as file:
            traceback.print_exception(error, file=file)
    return describe_failure(error)


def describe_failure(error: BaseException) -> str:
    """Return the cause in short."""
    cause = (own_causes(error) or [list(_causes(error))[-1]])[0]
    return f"{type(cause).__name__}: {str(cause).strip()[:1000]}"


def _is_from_ray(error: BaseException) -> bool:
    return isinstance(error, RayError) or type(error).__module__.startswith("ray.")


def _causes(error: BaseException) -> Iterator[BaseException]:
    """Yield `error` and all that it wraps, outermost first. Tasks, Data and Train each wrap in their own way."""
    pending, seen = [error], set()
    while pending:
        current = pending.pop(0)
        if id(current) in seen:
            continue
        seen.add(id(current))
        yield current
        if _is_from_ray(current):
            wrapped = [
                current.cause if isinstance(current, RayTaskError) else None,
                *wrapped_errors(current),
                current.__cause__,
            ]
            pending += [cause for cause in wrapped if isinstance(cause, BaseException)]


def own_causes(error: BaseException) -> list[BaseException]:
    """Return what `error` is or wraps, without Ray's own errors. Nothing, if Ray merely lost a process."""
    return [cause for cause in _causes(error) if not _is_from_ray(cause)]


def original_error(error: BaseException) -> WeeklongError | None:
    """Return the `WeeklongError` that `error` is or wraps."""
    return next((cause for cause in own_causes(error) if isinstance(cause, WeeklongError)), None)
