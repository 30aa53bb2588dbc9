"""`inspect` on files from real devices, against what independent readers found."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

DEVICES = Path(os.environ.get("WEEKLONG_TEST_DATA", "")) / "devices"
pytestmark = pytest.mark.skipif("WEEKLONG_TEST_DATA" not in os.environ, reason="WEEKLONG_TEST_DATA is unset")
EXPECTED = {
    name: own
    for file in sorted(DEVICES.glob("expected*.json"))
    for name, own in json.loads(file.read_text()).items()
}


@pytest.mark.parametrize("name", EXPECTED)
def test_device_files_match_their_known_values(weeklong, capsys, name):
    assert weeklong("inspect", DEVICES / name, "--json") == 0
    found = json.loads(capsys.readouterr().out)
    for key, value in ({"bad_blocks": 0} | EXPECTED[name]).items():
        if key in ("start", "end"):
            assert abs(np.datetime64(found[key]) - np.datetime64(value)) <= np.timedelta64(25, "ms"), key
        else:
            assert found[key] == pytest.approx(value, abs=0.03 if key == "rate_hz" else 2e-6), key
    assert (
        found["gaps"] == 0 or found["bad_blocks"] or name == "geneactiv.bin"
    )  # its second page is 0.5 s late


def test_epoch_counts_are_refused_by_cause(weeklong, capsys):
    assert weeklong("inspect", DEVICES / "actilife_counts.csv") == 2
    assert "epoch counts" in capsys.readouterr().err
