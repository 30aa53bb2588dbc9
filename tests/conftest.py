"""Fixtures for the whole suite. Each module in tests/fixtures adds its own."""

import os
from pathlib import Path

import pytest

from weeklong.workspace import Workspace

os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # tests import ONNX Runtime themselves
os.environ.setdefault("GOMP_SPINCOUNT", "3000")  # as in Ray's workers: the suite shares its cores

pytest_plugins = [
    f"tests.fixtures.{path.stem}" for path in sorted((Path(__file__).parent / "fixtures").glob("[!_]*.py"))
]


def pytest_collection_modifyitems(items):
    for item in items:
        if item.get_closest_marker("slow") and not os.environ.get("WEEKLONG_SLOW_TESTS"):
            item.add_marker(pytest.mark.skip(reason="WEEKLONG_SLOW_TESTS is not set"))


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
    """One embedded Ray of two CPUs. Sessions opened while it runs share it."""
    from weeklong.compute.session import ray_session

    with ray_session(workspace, cpus=2):
        yield
