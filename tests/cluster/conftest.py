import json
import os
import tempfile

import pytest
from tests.cluster.rig import Cluster
from tests.fixtures.services import S3_ENVIRONMENT


@pytest.fixture
def cluster(tmp_path):
    # Keeps these tests from asking metadata addresses even if weeklong's own guard were broken.
    (tmp_path / "ray_bootstrap_config.yaml").write_text("{}")
    env = {
        k: v for k, v in os.environ.items() if k == "RAY_USAGE_STATS_REPORT_URL" or not k.startswith("RAY_")
    }
    # Ray's socket paths have a length limit.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as short:
        env |= S3_ENVIRONMENT | {"HOME": str(tmp_path), "RAY_TMPDIR": short, "PYTHONUNBUFFERED": "1"}
        env["RAY_TRAIN_HEALTH_CHECK_INTERVAL_S"] = "0.05"  # these runs report every step
        started = Cluster(tmp_path, env)
        yield started
        started.close()


@pytest.fixture
def recipe_file(tiny, tmp_path):
    """A function that writes a tiny recipe of so many steps."""

    def write(steps):
        recipe = tiny("simclr", pretrain__train__steps=steps, pretrain__train__precision="float32")
        (file := tmp_path / "tiny.yaml").write_text(json.dumps(recipe.model_dump(mode="json")))
        return file

    return write
