import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from weeklong.runtime.threads import one_blas_thread


def numpy_threads():
    np.eye(2) @ np.eye(2)
    return {own["num_threads"] for own in threadpool_info() if "numpy" in own["filepath"]}


def test_the_caller_gets_its_threads_back_even_after_an_error():
    with threadpool_limits(2, "blas"):
        if numpy_threads() != {2}:
            pytest.skip("this NumPy's BLAS is not its own, or has one thread")
        with pytest.raises(KeyError), one_blas_thread():
            assert numpy_threads() == {1}
            raise KeyError
        assert numpy_threads() == {2}
