"""The user's own kinds, from a file, a script, a notebook and an installed package."""

import runpy
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import weeklong as package
from weeklong.evaluation.experiment import Experiment
from weeklong.recipes.plugins import load_plugins
from weeklong.settings import load_installed_plugins

EXAMPLE = Path(__file__).parents[2] / "examples/new_pretext.py"
SMALL = {"encoder__filters": "[4,8]", "pretrain__train__steps": 4, "classifier__train__steps": 4}
ENCODER = """
from torch import nn
from weeklong.networks.base import EncoderSettings, FrameEncoder

class Patches(FrameEncoder):
    frame_samples = hop_samples = 10
    features, reach_samples = 8, 0

    def __init__(self, channels):
        super().__init__()
        self.layer = nn.Conv1d(channels, 8, 10, 10)

    def sequences(self, transformed, valid):
        return [self.layer(transformed).relu().mT * 1]

class PatchesSettings(EncoderSettings):
    name: str = "NAME"

    def create(self, shape):
        return Patches(shape.channels)
"""


def test_a_file_reaches_rays_workers_and_a_model_names_it_when_it_is_missing(
    shards, weeklong, ray_cluster, tmp_path
):
    flags = ("--plugin", EXAMPLE, "--data", shards.location, "--name", "arrow", "--monitor", shards.location)
    assert weeklong("pretrain", *flags, "--snapshots", 1, pretrain__method="arrow-of-time", **SMALL) == 0
    assert weeklong("export", "--model", "arrow", "--bundle", "--out", tmp_path / "bundle") == 0
    (tmp_path / "new_pretext.py").write_text("open('imported', 'w')")
    command = [sys.executable, "-c", "import weeklong; weeklong.load_model('bundle')"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "needs the method 'arrow-of-time' from new_pretext.py" in done.stderr
    assert not (tmp_path / "imported").exists()


def test_a_sweep_tries_a_kind_that_only_its_space_names(shards, weeklong, ray_cluster, tmp_path):
    (tmp_path / "own.py").write_text(ENCODER.replace("NAME", "swept-patches"))
    (tmp_path / "sweep.yaml").write_text("recipe: free-living-scratch\nspace: {encoder: [swept-patches]}")
    flags = ("--plugin", tmp_path / "own.py", "--data", shards.location, "--recipe", tmp_path / "sweep.yaml")
    assert weeklong("sweep", *flags, "--out", tmp_path / "out", classifier__train__steps=2) == 0
    assert list(pd.read_csv(tmp_path / "out/trials.csv").status) == ["finished"]


def test_the_example_compares_its_pretext_with_its_twin(shards, ray_cluster, monkeypatch, capsys):
    keys = [f"{key.replace('__', '.')}={value}" for key, value in SMALL.items()]
    monkeypatch.setattr(sys, "argv", ["", str(shards.location), *keys])
    runpy.run_path(EXAMPLE, run_name="__main__")
    assert capsys.readouterr().out.count("macro F1") == 2


@pytest.mark.parametrize("place", ["file", "notebook"])
def test_an_edit_makes_the_folds_run_again(place, tiny, shards, tmp_path):
    def key(source):
        (tmp_path / "own.py").write_text(source := source.replace("NAME", f"edited-{place}"))
        cell = {"__name__": "cell"}
        load_plugins([tmp_path / "own.py"]) if place == "file" else exec(source, cell)
        return Experiment(tiny("free-living-scratch", encoder=f"edited-{place}"), shards).key

    assert key(ENCODER) != key(ENCODER.replace("* 1", "* 2"))
    assert place == "notebook" or key(ENCODER) == key(ENCODER + "# only a comment")


def test_an_installed_package_is_found_by_its_entry_point(tiny, tmp_path, monkeypatch):
    (tmp_path / "their_kinds.py").write_text(ENCODER.replace("NAME", "installed-patches"))
    (record := tmp_path / "theirs-1.dist-info").mkdir()
    (record / "METADATA").write_text("Name: theirs\nVersion: 1")
    (record / "entry_points.txt").write_text("[weeklong.plugins]\ntheirs = their_kinds")
    monkeypatch.syspath_prepend(tmp_path)
    load_installed_plugins.cache_clear()
    assert type(tiny("simclr", encoder="installed-patches").encoder).__module__ == "their_kinds"


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (ENCODER.replace("NAME", "dilated"), "'dilated', which is in use"),
        ("x = 1", "defines no method"),
        ("\n1 / 0", "own.py, line 2 failed: ZeroDivisionError"),
    ],
)
def test_a_faulty_file_is_refused(source, message, tmp_path):
    (tmp_path / "own.py").write_text(source)
    with pytest.raises(package.InputError, match=message):
        package.load_model(plugin=[tmp_path / "own.py"])


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [("", "", None), ('{"loss": nn', '{"loss": float(logits.sum()) * 0 + nn', "stays on its device")],
)
def test_our_checks_run_over_a_plug_in(old, new, fault, weeklong, tmp_path, capsys):
    (tmp_path / "own.py").write_text(
        EXAMPLE.read_text().replace(old, new).replace("arrow-of-time", "checked")
    )
    assert weeklong("check-plugin", tmp_path / "own.py") == bool(fault)
    failed = [line for line in capsys.readouterr().out.splitlines() if not line.startswith("ok")]
    assert len(failed) == bool(fault) and all(fault in line for line in failed)
