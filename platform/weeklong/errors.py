"""Errors whose message is meant for the user, and the exit status of each."""

from collections.abc import Iterator
from contextlib import contextmanager

from weeklong.uris import without_secrets

EXIT_SKIPPED = 3
"""The command finished, but left out some recordings."""
FULL_INSTALL_ONLY = (
    "cloudpickle",
    "matplotlib",
    "mlflow",
    "onnxruntime",
    "optuna",
    "pooch",
    "ray",
    "sklearn",
    "sqlalchemy",
    "starlette",
    "torch",
)


class WeeklongError(Exception):
    """The work failed. No password or key of a URI gets into the message."""

    exit_status = 1

    def __init__(self, message: str = "") -> None:
        super().__init__(without_secrets(message))


class InputError(WeeklongError):
    """A file, flag or setting is wrong. The message names it, the cause and what to do."""

    exit_status = 2


class DamagedFileError(InputError):
    """Something that weeklong stored is missing, cut short or changed. It can be made again from its inputs."""


class StoreDownError(WeeklongError):
    """MLflow's store does not answer or cannot write, as opposed to refusing what it was asked."""


class FilesDownError(StoreDownError):
    """The storage of MLflow's files failed. Its database may still answer."""


def first_line(error: Exception) -> str:
    """Return the cause alone. For a failure that the work outlasts, the advice below it would mislead."""
    return without_secrets(str(error)).partition("\n")[0][:300]


def require_version(found: object, newest: int, what: str) -> None:
    """Refuse stored data whose format version this release does not know."""
    if not isinstance(found, int) or found < 1:
        raise InputError(f"{what} has no valid format version: it is damaged or not from weeklong.")
    if found > newest:
        raise InputError(
            f"{what} has format version {found}, and this weeklong reads up to {newest}. Upgrade weeklong."
        )


@contextmanager
def needing_full_install() -> Iterator[None]:
    """Say what to install if the block imports a library that `weeklong-skinny` leaves out."""
    try:
        yield
    except ModuleNotFoundError as error:
        if error.name not in FULL_INSTALL_ONLY:
            raise
        raise InputError(
            f"This needs the full weeklong, which has {error.name}. The light install classifies with the built-in "
            "model or a student's bundle, and does no more. Run `pip uninstall weeklong-skinny`, and then "
            "`pip install .` in a checkout of weeklong."
        ) from error
