import re


def test_a_sound_machine_passes_every_check(weeklong, ray_cluster, shards, capsys):
    assert weeklong("check", "--data", shards.location, "--recipe", "simclr", "--workers", 2) == 0
    passed = re.findall(r"^ok +([\w -]+):", capsys.readouterr().out, re.MULTILINE)
    assert passed == ["Workers", "Versions", "MLflow", "Shared paths", "GPUs", "All-reduce", "Feed"]


def test_each_fault_is_named_and_the_rest_is_still_tried(
    weeklong, ray_cluster, shards, monkeypatch, tmp_path, capsys
):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{tmp_path}/file/none.db")
    (tmp_path / "file").touch()
    assert weeklong("check", "--data", shards.location, "--checkpoints", tmp_path / "file/below") == 1
    printed = capsys.readouterr()
    assert re.findall(r"^FAILED ([\w ]+):", printed.out, re.MULTILINE) == ["MLflow", "Shared paths"]
    assert "Cannot write the checkpoints" in printed.out and "ok     GPUs" in printed.out
