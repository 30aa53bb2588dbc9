import pytest

from weeklong.tracking.tracker import Tracker


@pytest.fixture(scope="session")
def tracker(workspace):
    return Tracker(workspace)
