"""MLflow's UI, served from this process on loopback, to whoever has its token."""

import os
import secrets
import socket
from collections.abc import Callable
from typing import Any

from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from weeklong.errors import InputError
from weeklong.tracking import store
from weeklong.tracking.database import files_folder
from weeklong.tracking.tracker import Tracker

HOST = "127.0.0.1"

# The browser, too, may load nothing from elsewhere and send nothing there.
_CONTENT_POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:"
_ASSISTANT = "/ajax-api/3.0/mlflow/assistant"
"""MLflow's assistant would send a study's runs to a language model, and has no switch of its own."""


def runs_page(tracker: Tracker) -> str:
    """Return the end of the address of the page that lists weeklong's runs, with the menus for model training."""
    return f"#/experiments/{tracker.experiment_id}/runs?workflowType=machine_learning"


def serve(tracker: Tracker, port: int, announce: Callable[[str], Any]) -> None:
    """Serve until interrupted. `announce` gets the address to open, once it accepts connections."""
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        raise InputError(f"Cannot listen on port {port}: {error.strerror}. Choose another --port.") from error
    with listener:
        # The variables that `mlflow server` passes to its workers. Serving the app directly spares its
        # job runners, and leaves no process behind.
        os.environ.update(
            _MLFLOW_SERVER_FILE_STORE=tracker.uri,
            _MLFLOW_SERVER_REGISTRY_STORE=store.registry_uri(tracker.workspace),
            _MLFLOW_SERVER_ARTIFACT_ROOT=files_folder(tracker.workspace).as_uri(),
            _MLFLOW_SGI_NAME="uvicorn",
            MLFLOW_SERVER_ENABLE_JOB_EXECUTION="false",
            MLFLOW_ENABLE_AI_GATEWAY="false",
        )
        import uvicorn
        from mlflow.server.fastapi_app import app

        token, port = secrets.token_hex(24), listener.getsockname()[1]
        config = uvicorn.Config(
            _behind_token(app, token, f"weeklong-{port}"),
            log_level="error",
            headers=[("Content-Security-Policy", _CONTENT_POLICY)],
        )
        announce(f"http://{HOST}:{port}/?token={token}{runs_page(tracker)}")
        uvicorn.Server(config).run(sockets=[listener])


def _behind_token(app: ASGIApp, token: str, cookie: str) -> ASGIApp:
    """Every account on the machine can reach loopback, so each request must bring the token.

    A browser brings it in the address once, and then in a cookie. MLflow's client sends MLFLOW_TRACKING_TOKEN.
    """

    def is_token(given: str) -> bool:
        return secrets.compare_digest(given.encode(errors="replace"), token.encode())

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        answer = app
        if scope["type"] != "lifespan":
            request = HTTPConnection(scope)
            bearer = request.headers.get("authorization", "").removeprefix("Bearer ")
            if request.url.path.startswith(_ASSISTANT):
                answer = PlainTextResponse("MLflow's assistant is off.", 404)
            elif is_token(request.query_params.get("token", "")):
                if request.url.path == "/":  # the redirect takes the token out of the address bar
                    answer = response = RedirectResponse("/")
                    response.set_cookie(cookie, token, httponly=True, samesite="lax")
            elif not (is_token(bearer) or is_token(request.cookies.get(cookie, ""))):
                answer = PlainTextResponse(
                    "Open the address that `weeklong ui` printed, with its token.", 403
                )
        await answer(scope, receive, send)

    return guarded
