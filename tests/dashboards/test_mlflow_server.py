import urllib.error

import pytest
from tests.fixtures.servers import ROOT, fetch, free_port

from weeklong.tracking.registry import fetch_bundle
from weeklong.tracking.tracker import Tracker
from weeklong.workspace import Workspace


def test_the_server_is_private_wants_a_login_and_keeps_a_members_files(
    serve, listeners, register, tmp_path, monkeypatch
):
    folder, port = tmp_path / "the group's runs", free_port()
    command = [ROOT / "dashboards/mlflow.sh", folder, f"--port={port}"]
    server = serve(command, port, "/health", MLFLOW_DISABLE_TELEMETRY="false")
    loopback, other = listeners(server.pid)
    assert loopback and other == []
    assert server.environ()["MLFLOW_DISABLE_TELEMETRY"] == "true"
    assert folder.stat().st_mode & 0o077 == 0
    with pytest.raises(urllib.error.HTTPError, match="401"):
        fetch(port, "/api/2.0/mlflow/experiments/search?max_results=1")

    monkeypatch.setenv("MLFLOW_TRACKING_URI", address := f"http://127.0.0.1:{port}")
    monkeypatch.setenv("MLFLOW_TRACKING_USERNAME", "admin")
    monkeypatch.setenv("MLFLOW_TRACKING_PASSWORD", (folder / "admin_password").read_text().strip())
    workspace = Workspace.open(tmp_path / "home")
    with Tracker(workspace).run("first", "pretrain", settings={"seed": 1}):
        pass
    from mlflow.server.auth.client import AuthServiceClient

    AuthServiceClient(address).create_user("member", "a member's password")
    monkeypatch.setenv("MLFLOW_TRACKING_USERNAME", "member")
    monkeypatch.setenv("MLFLOW_TRACKING_PASSWORD", "a member's password")
    with Tracker(workspace).run("second", "pretrain", settings={"seed": 2}) as run:
        pass
    (stored,) = folder.glob(f"artifacts/*/{run.id}/artifacts/settings.json")
    assert '"seed": 2' in stored.read_text()
    register(Tracker(workspace), "shared", "a member's")
    assert (fetch_bundle(workspace, "shared") / "bundle.json").read_text() == "a member's"
