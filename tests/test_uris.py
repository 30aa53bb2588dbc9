"""No key in a URI reaches a message or a folder's name. None of these commands gets as far as a server."""

import pytest

from weeklong.uris import without_secrets

URI = "s3://ID:SEC/RET+@bucket/" + "long" * 60


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("s3://ID:a/b+c@bucket/x", "s3://bucket/x"),
        ("at postgresql://me:p@ss@host:5432/db failed", "at postgresql://host:5432/db failed"),
        ("https://token@host/x", "https://host/x"),
        ("/here/s3:/ID:SECRET@bucket/x", "/here/s3:/bucket/x"),
        ("s3://bucket/a b?access_key=1&secret_key=2&region=north", "s3://bucket/a b?region=north"),
        ("models:/walker@best in s3://bucket/me@work", "models:/walker@best in s3://bucket/me@work"),
    ],
)
def test_secrets_go_and_the_rest_stays(text, shown):
    assert without_secrets(text) == shown


@pytest.mark.parametrize(
    "command",
    [
        "predict STUDY --model URI",
        "export --model builtin:URI --out x",
        "ingest STUDY --home URI",
        "ingest STUDY --mounting URI",
        "ingest STUDY URI",
        "simulate URI",
        "recipes URI",
        "sweep --recipe URI",
        "download URI",
        "inspect s3:/ID:SEC/RET@bucket/x",
    ],
)
def test_a_command_refuses_it_without_showing_the_key(
    command, cohort, weeklong, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    assert weeklong(*command.replace("URI", URI).replace("STUDY", str(cohort)).split()) in (1, 2)
    printed = "".join(capsys.readouterr())
    assert "bucket" in printed and "SEC" not in printed and "RET" not in printed
    assert list(tmp_path.iterdir()) == []
