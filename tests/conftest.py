"""Fixtures for the whole suite. Each module in tests/fixtures adds its own."""

import os
from pathlib import Path

import pytest

from weeklong.workspace import Workspace

os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # tests import ONNX Runtime themselves
os.environ.setdefault("GOMP_SPINCOUNT", "3000")  # as in Ray's workers: the suite shares its cores

os.environ.setdefault("RAY_idle_worker_killing_time_threshold_ms", "600000")  # their imports are done
STARTUP = Path(__file__).parent / "startup"
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(STARTUP), os.environ.get("PYTHONPATH")]))

pytest_plugins = [
    f"tests.fixtures.{path.stem}" for path in sorted((Path(__file__).parent / "fixtures").glob("[!_]*.py"))
]


NOT_QUICK = {"ray_cluster", "cluster", "autoscaled", "shell", "serve", "mlflow_server", "real_data"}
"""The fixtures that keep a test out of `make quick`."""
LONGEST_FIRST = (
    "cluster/",
    "benchmarks/",
    "cli/",
    "api/",
    "released/",
    "classifiers/",
    "pretraining/",
    "sweeps/",
    "tracking/",
    "compute/",
)
"""So that both processes end with short tests, and at about the same time."""


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    def place(item):
        return next((at for at, folder in enumerate(LONGEST_FIRST) if f"tests/{folder}" in item.nodeid), 99)

    items.sort(key=place)
    for item in items:
        if NOT_QUICK.intersection(item.fixturenames):
            item.add_marker(pytest.mark.thorough)
        if item.get_closest_marker("slow") and not os.environ.get("WEEKLONG_SLOW_TESTS"):
            item.add_marker(pytest.mark.skip(reason="WEEKLONG_SLOW_TESTS is not set"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """A test takes the path with Ray if it asks for `ray_cluster`, and else must not, whatever ran before it."""
    from weeklong.compute import session
    from weeklong.prediction import run

    with pytest.MonkeyPatch.context() as patch:
        if "ray_cluster" not in item.fixturenames:
            patch.setattr(run, "ray_is_at_hand", lambda: False)
            patch.setattr(session, "_current", None)
            patch.setattr(
                session, "ray_output_to", lambda _: pytest.fail("Ray was started without `ray_cluster`.")
            )
        return (yield)


@pytest.fixture(scope="session", autouse=True)
def one_thread():
    """Beside other work, PyTorch's threads mostly wait for each other."""
    import torch

    torch.set_num_threads(1)


@pytest.fixture(scope="session", autouse=True)
def workspace(tmp_path_factory):
    """One workspace for the suite, and the default one, so that no test reaches the user's own state."""
    root = tmp_path_factory.mktemp("workspace")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("WEEKLONG_HOME", str(root))
        for name in ("RAY_ADDRESS", "MLFLOW_TRACKING_URI", "MLFLOW_REGISTRY_URI", "MLFLOW_EXPERIMENT_NAME"):
            patch.delenv(name, raising=False)
        yield Workspace.open(root)


@pytest.fixture(scope="session")
def ray_cluster(workspace):
    """One embedded Ray of two CPUs. Sessions opened while it runs share it, and `predict` uses it."""
    from weeklong.compute.session import ray_session

    with ray_session(workspace, cpus=2):
        yield
