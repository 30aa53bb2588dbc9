"""The tutorials' commands. The first runs in a clean environment that has only the light install."""

import os
import shlex
import subprocess
import tomllib
from pathlib import Path

import pandas as pd
import pytest

from weeklong.inference.builtin import NEWEST, builtin_folder

from manual.tutorials import commands_of

ROOT = Path(__file__).parents[2]


def test_the_light_install_has_the_full_ones_bounds():
    full, light = (
        tomllib.loads((ROOT / name).read_text())["project"]
        for name in ("pyproject.toml", "skinny/pyproject.toml")
    )
    assert {one for one in light["dependencies"] if ";" not in one} < set(full["dependencies"])
    assert light["requires-python"] == full["requires-python"]


@pytest.fixture(scope="module")
def light(tmp_path_factory):
    """A function that runs a script where only weeklong-skinny is installed."""
    environment = os.environ.get("WEEKLONG_TEST_SKINNY") or pytest.skip(
        "`make test` sets WEEKLONG_TEST_SKINNY"
    )
    folder = tmp_path_factory.mktemp("light")
    own = {
        "PATH": f"{environment}/bin{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": "",
        "WEEKLONG_HOME": str(folder / "home"),
    }

    def run(script, status=0):
        done = subprocess.run(
            ["bash", "-ec", script], cwd=folder, env=os.environ | own, capture_output=True, text=True
        )
        assert done.returncode == status, done.stderr
        return done.stdout + done.stderr

    run.folder = folder
    return run


@pytest.mark.thorough
def test_your_first_study(light):
    code = "import importlib.util as u; print(list(filter(u.find_spec, 'ray mlflow torch'.split())))"
    assert light(f'python -c "{code}"') == "[]\n"
    printed = "".join(map(light, commands_of("first-study")))
    assert pd.read_csv(light.folder / "days/analysis.csv").valid_person.all() and "mvpa_min" in printed


@pytest.mark.thorough
def test_the_light_install_takes_a_bundle_and_says_what_else_needs(light, cohort):
    bundle, recording = shlex.quote(str(builtin_folder(NEWEST))), shlex.quote(str(cohort / "sim001.csv"))
    light(f"weeklong predict {recording} --model {bundle} --export stata --export spss --epoch 60 --out one/")
    assert (light.folder / "one/analysis.dta").exists()
    for command in (
        "pretrain",
        "evaluate",
        "sweep",
        "ui",
        "recipes",
        f"ingest {recording}",
        f"predict {recording} --model mine",
    ):
        assert "pip uninstall weeklong-skinny" in light(f"weeklong {command}", status=2)


def test_train_on_your_cohort(weeklong, ray_cluster, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for line in "".join(commands_of("train-on-your-cohort")).splitlines():
        program, *words = shlex.split(line)
        assert (
            weeklong(*words) == 0
            if program == "weeklong"
            else subprocess.run([program, *words]).returncode == 0
        )
    assert "--teacher builtin" in (tmp_path / "my-student/CARD.md").read_text()
    assert list(pd.read_csv(tmp_path / "sweep/trials.csv").repeats) == [2, 2]
