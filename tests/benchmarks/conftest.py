import logging

import pytest


@pytest.fixture(autouse=True)
def logging_on_again():
    """The baselines silence all logging, which would last into other tests."""
    yield
    logging.disable(logging.NOTSET)
