import json
import subprocess
import sys

import pandas as pd
import pytest

from weeklong import InputError, read_recording
from weeklong.version import VERSION


def run_and_list_imports(*arguments):
    script = (
        "import atexit, sys; from weeklong.cli.main import main; "
        "atexit.register(lambda: print({'ray', 'torch'} & set(sys.modules), file=sys.stderr)); main()"
    )
    return subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True)


def test_help_imports_neither_ray_nor_torch():
    done = run_and_list_imports("--help")
    assert (done.returncode, done.stderr.strip()) == (0, "set()") and "pretrain" in done.stdout


def test_inspect_agrees_with_pandas_and_imports_neither_ray_nor_torch(cohort):
    file = cohort / "sim001.csv"
    done = run_and_list_imports("inspect", file, "--json")
    assert (done.returncode, done.stderr.strip()) == (0, "set()")
    found, table = json.loads(done.stdout), pd.read_csv(file)
    assert (found["samples"], found["rate_hz"], found["gaps"], found["bad_blocks"]) == (len(table), 50, 0, 0)
    assert found["end"] == table.timestamp.iloc[-1].replace(" ", "T")
    assert found["mean"] == pytest.approx(table[found["channels"]].mean().tolist(), abs=1e-5)
    assert found["labels"]["walking"] == (table.label == 1).sum()


def test_exit_statuses(weeklong, tmp_path, ray_cluster, capsys):
    assert weeklong("simulate", tmp_path / "in", "--subjects", 1, "--hours", 0.01) == 0
    assert weeklong("ingest", tmp_path / "in", "--out", tmp_path / "out") == 0
    assert "(simulated)" in capsys.readouterr().out
    (tmp_path / "in/bad.csv").touch()
    assert weeklong("ingest", tmp_path / "in", "--out", tmp_path / "out") == 3
    assert weeklong("inspect", tmp_path / "in") == 3
    assert weeklong("inspect", tmp_path / "in/bad.csv") == 2
    assert weeklong("ingest", tmp_path / "absent") == 2
    assert weeklong("ingest", tmp_path / "in", "--resample", 0) == 2
    assert "Error: --resample: " in capsys.readouterr().err


def test_a_command_without_reading_flags_says_where_they_belong(weeklong, tmp_path, ray_cluster, capsys):
    (tmp_path / "untimed.csv").write_text("x,y,z\n" + "0,0,1\n" * 500)
    assert weeklong("pretrain", "--data", tmp_path) == 2
    message = capsys.readouterr().err
    assert "--rate" in message and "a flag of `weeklong ingest`" in message


def test_either_file_of_a_pair_stands_for_both_and_a_lone_half_can_be_inspected(weeklong, tmp_path, capsys):
    def channels(name):
        capsys.readouterr()
        assert weeklong("inspect", tmp_path / name, "--json") == 0
        return json.loads(capsys.readouterr().out)["channels"]

    assert weeklong("simulate", tmp_path, "--subjects", 2, "--hours", 0.1, "--format", "cwa") == 0
    both = [f"{sensor}_{axis}" for sensor in ("back", "thigh") for axis in "xyz"]
    assert channels("sim001_B.cwa") == channels("sim001_T.cwa") == both
    assert list(read_recording(tmp_path / "sim002_T.cwa").to_frame()) == [*both, "label"]
    (tmp_path / "sim001_B.cwa").unlink()
    assert channels("sim001_T.cwa") == both[3:]
    assert list(read_recording(tmp_path / "sim001_T.cwa").channels) == both[3:]
    (tmp_path / "sim002_T.cwa").unlink()
    assert channels("sim002_B.cwa") == both[:3]
    with pytest.raises(InputError, match="has no thigh file"):
        read_recording(tmp_path, "sim002")


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("pretrain --data absent", "absent does not exist"),
        ("evaluate --labels many", "many"),
        ("evaluate --unlabelled absent", "absent does not exist"),
        ("curve --labels 2,many", "many"),
        ("sweep --data absent", "absent does not exist"),
        ("predict absent --model any", "absent does not exist"),
        ("embed --model any --timezone Nowhere", "Nowhere"),
    ],
)
def test_mistyped_flags_are_refused_before_ray_starts(weeklong, tmp_path, capsys, command, cause):
    """The suite fails a test that starts Ray without asking for `ray_cluster`."""
    assert weeklong(*command.split(), "--home", tmp_path) == 2
    assert cause in capsys.readouterr().err


def test_the_suite_notices_a_command_that_starts_ray(weeklong, shards, tmp_path):
    with pytest.raises(pytest.fail.Exception, match="Ray was started"):
        weeklong("evaluate", "--data", shards.location, "--home", tmp_path)


def test_version_names_the_release(weeklong, capsys):
    assert weeklong("--version") == 0
    assert capsys.readouterr().out == f"weeklong {VERSION}\n"
