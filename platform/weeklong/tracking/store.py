"""Where MLflow keeps its data: SQLite in the workspace, or whatever `MLFLOW_TRACKING_URI` names."""

import logging
import os
import re
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mlflow import MlflowClient
from mlflow.exceptions import MlflowException
from sqlalchemy import make_url
from sqlalchemy.exc import OperationalError, SQLAlchemyError

from weeklong.errors import FilesDownError, InputError, StoreDownError, WeeklongError
from weeklong.tracking import database
from weeklong.workspace import Workspace

# MLflow gives the first code to a connection that failed, too.
_OUTAGE_CODES = ("INTERNAL_ERROR", "TEMPORARILY_UNAVAILABLE", "REQUEST_LIMIT_EXCEEDED", "DEADLINE_EXCEEDED")
# MLflow gives a schema of another version the same codes, though waiting does not mend it.
_OTHER_SCHEMA = re.compile("out-of-date database schema|no such (table|column)|Can't locate revision")


def tracking_uri(workspace: Workspace) -> str:
    return os.environ.get("MLFLOW_TRACKING_URI") or database.sqlite_uri(database.database_file(workspace))


def registry_uri(workspace: Workspace) -> str:
    return os.environ.get("MLFLOW_REGISTRY_URI") or tracking_uri(workspace)


def is_server(uri: str) -> bool:
    """Tell whether a server, which then also decides where files go, stands behind `uri`."""
    return uri.startswith(("http://", "https://", "databricks"))


def connect(workspace: Workspace) -> MlflowClient:
    """Open the store. The workspace's own database is first created, or brought up to date."""
    logging.getLogger("alembic").setLevel(logging.ERROR)
    uri = tracking_uri(workspace)

    with store_errors(uri):
        if _is_own(uri, workspace):
            database.make_ready(workspace)
        return MlflowClient(uri, registry_uri(workspace))


def _is_own(uri: str, workspace: Workspace) -> bool:
    own = database.database_file(workspace).resolve()
    return uri.startswith("sqlite:") and Path(make_url(uri).database or "").resolve() == own


@contextmanager
def store_errors(uri: str) -> Iterator[None]:
    """Report a failure of MLflow or its database as one message that names the store."""
    try:
        yield
    except (MlflowException, SQLAlchemyError, sqlite3.Error, OSError) as error:
        if _OTHER_SCHEMA.search(str(error)):
            raise WeeklongError(
                f"The database at {uri} is from another version of MLflow. Install that version, or back the "
                f"database up and run `mlflow db upgrade {uri}`."
            ) from error
        down = isinstance(error, OperationalError | sqlite3.OperationalError | OSError)
        down = down or getattr(error, "error_code", "") in _OUTAGE_CODES
        # A failed connection comes wrapped in several lines of its libraries' own words.
        plain = re.search(r"(?<=\] )Connection refused|Read timed out|Failed to resolve '[^']*'", str(error))
        message = f"MLflow at {uri} failed: {plain[0] if plain else error}"
        if os.environ.get("MLFLOW_TRACKING_URI"):
            message += "\nCheck MLFLOW_TRACKING_URI, or unset it to use the workspace."
        raise (StoreDownError if down else WeeklongError)(message.strip()) from error


@contextmanager
def file_errors(uri: str) -> Iterator[None]:
    """Do as `store_errors` does, for sending or fetching files.

    These may go straight to S3 or the like, through its own library.
    """
    try:
        with store_errors(uri):
            yield
    except ImportError as error:
        raise lacking_library(uri, error.name or str(error)) from error
    except WeeklongError:
        raise
    except Exception as error:
        raise FilesDownError(f"The storage of MLflow's files failed: {error}") from error


def lacking_library(uri: str, name: str) -> InputError:
    return InputError(
        f"MLflow at {uri} has its clients reach its files themselves, which takes {name}. Install that "
        "(`pip install boto3` for S3), or start the server with --serve-artifacts."
    )
