import numpy as np
import pytest

from weeklong.tracking import registry
from weeklong.tracking.tracker import Tracker


@pytest.fixture(scope="session")
def tracker(workspace):
    return Tracker(workspace)


@pytest.fixture
def register(tmp_path):
    """A function that registers a bundle whose card is the given text, and returns its run."""

    def add_version(tracker, name, text):
        (tmp_path / "bundle").mkdir(exist_ok=True)
        (tmp_path / "bundle/bundle.json").write_text(text)
        examples = {"input_example": np.zeros((1, 3, 8)), "output_example": np.zeros((1, 2), np.float32)}
        with tracker.run(name, "pretrain", settings={"seed": 0}) as run:
            registry.register(tracker, run, tmp_path / "bundle", name, tags={}, description="", **examples)
        return run

    return add_version
