import json
import subprocess
import sys

import pandas as pd
import pytest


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
