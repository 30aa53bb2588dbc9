"""No command replaces what it did not write, or the results of another study."""

import shutil

import pytest

from weeklong.errors import InputError
from weeklong.outputs import LOCK_NAME, claim_folder
from weeklong.simulator.cohort import simulate_cohort
from weeklong.storage import Location


def held(folder):
    return {
        file: file.read_bytes() for file in folder.rglob("*") if file.is_file() and file.name != LOCK_NAME
    }


@pytest.fixture
def studies(cohort, tmp_path, monkeypatch):
    """Two studies of different people, whose files have the same names."""
    monkeypatch.chdir(tmp_path)
    for study, numbers in {"oslo": "12", "bergen": "34"}.items():
        (tmp_path / study).mkdir()
        for name, number in zip(("P1", "P2"), numbers, strict=True):
            lines = (cohort / f"sim00{number}.csv").read_text().splitlines(keepends=True)
            (tmp_path / study / f"{name}.csv").write_text("".join(lines[:4000]))
    return tmp_path


TREES = "--recipe extra-trees --set classifier.trees=2"
COMMANDS = {
    "ingest STUDY": "quality.csv",
    "predict STUDY": "nights.csv",
    "embed STUDY --model builtin:activity-1": "subjects",
    f"evaluate --data STUDY {TREES}": "metrics.json",
    f"curve --data STUDY --labels 2 {TREES}": "report.html",
}


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.split()[0])
def test_a_folder_is_kept_from_all_but_its_own_study(command, studies, weeklong, ray_cluster, capsys):
    def run(study):
        return weeklong(*command.replace("STUDY", study).split(), "--out", "out")

    (studies / "out").mkdir()
    (own := studies / "out" / COMMANDS[command]).write_text("mine")
    assert run("oslo") == 2 and f"{own} was not written by" in capsys.readouterr().err
    assert held(studies / "out") == {own: b"mine"}

    own.rename(studies / "out/notes.txt")
    assert run("oslo") == 0
    before = held(studies / "out")
    assert run("bergen") == 2 and "another study" in capsys.readouterr().err
    assert held(studies / "out") == before

    shutil.move("oslo", "renamed")
    assert run("renamed") == 0
    assert (studies / "out/notes.txt").read_text() == "mine"


def test_a_sweep_keeps_a_users_file(shards, weeklong, ray_cluster, tmp_path, capsys):
    (tmp_path / "best.yaml").write_text("mine")
    assert weeklong("sweep", "--data", shards.location, "--out", tmp_path) == 2
    assert held(tmp_path) == {tmp_path / "best.yaml": b"mine"}


def test_a_table_that_was_edited_or_added_later_is_kept(studies, weeklong, capsys):
    assert weeklong("predict", "oslo", "--out", "out") == 0
    (studies / "out/domains.csv").write_text("mine")
    assert weeklong("predict", "oslo", "--out", "out") == 0
    (studies / "out/days.csv").write_text("with my notes")
    assert weeklong("predict", "oslo", "--out", "out") == 2
    assert "days.csv has been changed" in capsys.readouterr().err
    assert [(studies / "out" / name).read_text() for name in ("domains.csv", "days.csv")] == [
        "mine",
        "with my notes",
    ]


def test_a_command_that_was_killed_finds_its_files_to_be_its_own(tmp_path):
    def claim(folder):
        return claim_folder(Location.of(folder), "test", ["table.csv"], lambda _: None)

    with claim(tmp_path / "out"):
        (tmp_path / "out/table.csv").write_text("half")
        shutil.copytree(tmp_path / "out", tmp_path / "as killed")
    with claim(tmp_path / "as killed") as claimed:
        assert claimed.own == {"table.csv"}


def test_a_model_replaces_nothing_but_itself(classifier, weeklong, tmp_path):
    (tmp_path / "recording.csv").write_text("mine")
    for _ in range(2):
        assert weeklong("export", "--model", classifier, "--bundle", "--out", tmp_path / "model") == 0
    before = held(tmp_path)
    assert weeklong("export", "--model", "builtin:activity-1", "--bundle", "--out", tmp_path / "model") == 2
    assert weeklong("export", "--model", classifier, "--out", tmp_path / "recording.csv") == 2
    assert weeklong("learn-mounting", "--data", tmp_path, "--out", tmp_path / "recording.csv") == 2
    assert held(tmp_path) == before


def test_the_simulator_replaces_its_own_cohort_alone(tmp_path):
    simulate_cohort(tmp_path, subjects=2, hours=0.01, seed=0)
    (tmp_path / "sim001_labels.csv").write_text("mine")
    simulate_cohort(tmp_path, subjects=1, hours=0.01, seed=1)
    with pytest.raises(InputError, match=r"sim001_labels\.csv was not written by"):
        simulate_cohort(tmp_path, subjects=1, hours=0.01, seed=1, file_format="cwa")
    assert sorted(file.name for file in tmp_path.glob("sim*")) == ["sim001.csv", "sim001_labels.csv"]
    assert (tmp_path / "sim001_labels.csv").read_text() == "mine"
