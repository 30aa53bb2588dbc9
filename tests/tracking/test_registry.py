import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from weeklong.errors import InputError
from weeklong.storage import Location
from weeklong.tracking import registry
from weeklong.tracking.bundles import pin_model


@pytest.fixture(scope="module")
def versions(tracker, tmp_path_factory):
    """Two versions of `walker` from one run; each bundle.json holds its version's number."""
    folder, uris = tmp_path_factory.mktemp("bundle"), []
    examples = {"input_example": np.zeros((2, 6, 150)), "output_example": np.zeros((2, 4), np.float32)}
    with tracker.run("walker", "pretrain") as run:
        for number in "12":
            (folder / "bundle.json").write_text(number)
            uris.append(
                registry.register(
                    tracker, run, folder, "walker", tags={"rate_hz": 50}, description="", **examples
                )
            )
    tracker.client.set_registered_model_alias("walker", "best", "1")
    return uris


def test_a_version_has_a_signature_and_tags_and_no_pickle(tracker, versions, tmp_path):
    from mlflow.artifacts import download_artifacts
    from mlflow.models import Model

    assert versions == ["models:/walker/1", "models:/walker/2"]
    stored = tracker.client.get_model_version("walker", "1")
    assert stored.tags == {"rate_hz": "50"}
    model = Model.load(download_artifacts(stored.source, dst_path=str(tmp_path)))
    (spec,) = model.signature.inputs.inputs
    assert (spec.shape, spec.type) == ((-1, 6, 150), np.float32)
    assert {path.suffix for path in tmp_path.rglob("*")} <= {"", ".json", ".yaml", ".txt"}


@pytest.mark.parametrize(
    ("uri", "number"),
    [
        ("models:/walker/1", "1"),
        ("models:/walker@best", "1"),
        ("models:/walker/latest", "2"),
        ("walker", "2"),
    ],
)
def test_every_form_of_uri_finds_its_version(workspace, versions, uri, number):
    assert (registry.fetch_bundle(workspace, uri) / "bundle.json").read_text() == number
    assert registry.pin_version(workspace, uri) == f"models:/walker/{number}"


@pytest.mark.parametrize(
    ("uri", "message"),
    [
        ("wallker", "Did you mean 'walker'"),
        ("models:/walker/7", "The latest is 2"),
        ("models:/walker@bets", "Did you mean 'best'"),
        ("/no/such/folder", "is not a model"),
        ("a' OR name != '", "is not a model"),
        ("x" * 300, "is not a model"),
        ("", "is not a model"),
    ],
)
def test_an_unknown_model_is_explained(workspace, versions, uri, message):
    with pytest.raises(InputError, match=message):
        registry.fetch_bundle(workspace, uri)


@pytest.mark.parametrize("name", ["", "a/b", "..", "a@b", "a b", "a\n", "x" * 101])
def test_bad_names_are_refused(name):
    with pytest.raises(InputError, match="cannot name a model"):
        registry.check_model_name(name)


def test_a_folder_needs_no_mlflow(tmp_path):
    (tmp_path / "bundle.json").write_text("{}")
    code = (
        "import sys; from weeklong.tracking.registry import fetch_bundle; "
        "print(fetch_bundle(None, sys.argv[1]), 'mlflow' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code, tmp_path], text=True) == f"{tmp_path} False\n"


def test_a_model_requires_no_package_named_weeklong(tracker, versions):
    folder = Path(Location.of(tracker.client.get_model_version("walker", "1").source).path)
    for name in ("requirements.txt", "conda.yaml"):
        assert "torch==" in (folder / name).read_text() and "weeklong" not in (folder / name).read_text()


def test_a_model_outlasts_its_run_and_mlflows_gc(tracker, workspace, register, monkeypatch):
    from mlflow.cli import gc

    run = register(tracker, "orphan", "weights")
    tracker.client.delete_run(run.id)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", tracker.uri)
    gc.main(["--backend-store-uri", tracker.uri, "--run-ids", run.id], standalone_mode=False)
    assert not (workspace.mlflow / "artifacts" / run.id / "artifacts").exists()
    assert (registry.fetch_bundle(workspace, "orphan") / "bundle.json").read_text() == "weights"


def test_a_number_that_is_used_again_is_not_the_earlier_runs(tracker, workspace, register):
    first = register(tracker, "reused", "first")
    assert registry.version_from_run(tracker, "reused", first.id) == "models:/reused/1"
    registry.fetch_bundle(workspace, "reused")
    tracker.client.delete_registered_model("reused")
    assert registry.version_from_run(tracker, "reused", first.id) is None
    register(tracker, "reused", "second")
    assert registry.version_from_run(tracker, "reused", first.id) is None
    assert (registry.fetch_bundle(workspace, "models:/reused/1") / "bundle.json").read_text() == "second"


def test_the_version_is_printed_when_a_name_is_resolved(workspace, versions, capsys):
    assert pin_model(workspace, "walker@best") == pin_model(workspace, "models:/walker/1")
    assert capsys.readouterr().err == "The model walker@best is models:/walker/1.\n"
