import os
import subprocess
import sys

import numpy as np
import pytest

from weeklong.runtime.kernels import mean_and_variance


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("length", [1, 25, 503])
def test_moments_are_numpy_s_even_far_from_zero(order, length):
    values = np.random.default_rng(0).normal(8, 0.01, (3, 4, length)).astype(np.float32, order=order)
    values.flags.writeable = False
    mean, variance = mean_and_variance(values)
    np.testing.assert_allclose(mean, values.mean(2, dtype=float), rtol=1e-6)
    np.testing.assert_allclose(variance, values.var(2, dtype=float), rtol=1e-4)


def test_a_constant_has_no_variance_at_all():
    assert not mean_and_variance(np.full((2, 3, 500), 0.7, np.float32))[1].any()


SCRIPT = """
import sys
import numpy as np
from weeklong.runtime.kernels import kernel
from weeklong.workspace import Workspace

@kernel
def doubled(values):
    return values.sum() * 2

Workspace.open("workspace")
print(*(doubled(np.full(3, 1.5).astype(kind)) for kind in sys.argv[1:]))
"""


@pytest.mark.thorough
def test_first_runs_that_race_share_a_sound_cache_with_a_read_only_package_and_no_home(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "__pycache__").touch()  # not even root can write into a file
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("XDG", "NUMBA"))}

    def start(*kinds):
        command, home = [sys.executable, "script.py", *kinds], {"HOME": str(tmp_path / "__pycache__/none")}
        return subprocess.Popen(
            command, cwd=tmp_path, env=environment | home, stdout=subprocess.PIPE, text=True
        )

    assert [one.communicate()[0] for one in [start("f8"), start("i8")]] == ["9.0\n", "6\n"]
    assert len(list(tmp_path.glob("workspace/cache/numba/*/*.nbc"))) == 2
    assert start("f8", "i8").communicate()[0] == "9.0 6\n"
