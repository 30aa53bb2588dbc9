"""Every address in these tests is that of a server that the test runs on this machine."""

import io
import subprocess
import tarfile
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from weeklong.datasets import catalogue, download
from weeklong.datasets.catalogue import PublicDataset, RemoteFile
from weeklong.errors import InputError
from weeklong.ingest.resolve import locate
from weeklong.workspace import Workspace

CONTENT = {"S006.csv": b"six\n" * 1000, "S008.csv": b"eight\n" * 1000}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, name = self.server, self.path[1:]
        server.requests.append(name)
        if name not in server.files:
            return self.send_error(503)
        body = server.files[name]
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: server.cut.pop(name, None)])

    def log_message(self, *_):
        pass


def git_hash(content):
    return subprocess.check_output(["git", "hash-object", "--stdin"], input=content).decode().strip()


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.fixture
def server(monkeypatch, tmp_path):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.requests, server.cut = dict(CONTENT), [], {}
        address = f"http://127.0.0.1:{server.server_port}"
        pinned = tuple(RemoteFile(f"{address}/{name}", git_hash(body)) for name, body in CONTENT.items())
        local = {
            "harth": PublicDataset("harth", "HARTH", pinned),
            "hapt": PublicDataset("hapt", "HAPT", (RemoteFile(f"{address}/hapt.zip"),)),
        }
        monkeypatch.setattr(catalogue, "catalogue", lambda: local)
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.setenv("WEEKLONG_HOME", str(tmp_path))
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def held(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_pinned_sets_are_whole():
    sizes = {name: len(data.files) for name, data in catalogue.catalogue().items() if data.pinned}
    assert sizes == {"harth": 22, "harth-v2.0": 31, "har70plus": 18, "motionsense": 1}


def test_a_broken_download_goes_on_with_the_file_that_was_cut(server, weeklong, tmp_path, capsys):
    server.cut["S008.csv"] = 100
    assert weeklong("download") == 1
    assert not (tmp_path / "datasets/harth").exists()
    assert weeklong("download") == weeklong("download", "HARTH-v1.2") == 0
    assert server.requests == ["S006.csv", "S008.csv", "S008.csv"]
    assert held(tmp_path / "datasets/harth") == CONTENT
    assert "every file matches" in capsys.readouterr().out


def test_a_wrong_file_from_the_server_is_not_kept(server, weeklong, tmp_path, capsys):
    server.files["S006.csv"] = b"another"
    assert weeklong("download") == 1
    assert "wrong hash" in capsys.readouterr().err
    assert not list(tmp_path.rglob("S006*"))


def test_without_the_server_files_are_put_in_by_hand_and_verified(server, weeklong, tmp_path, capsys):
    server.files.clear()
    inbox = tmp_path / "datasets/downloads/harth"
    assert weeklong("download") == 1
    message = capsys.readouterr().err
    assert str(inbox) in message and all(f"/{name}" in message for name in CONTENT)
    for name in CONTENT:
        (inbox / name).write_bytes(CONTENT["S006.csv"])
    assert weeklong("download") == 2
    assert "S008.csv is not the published file" in capsys.readouterr().err
    (inbox / "S008.csv").write_bytes(CONTENT["S008.csv"])
    assert weeklong("download") == 0
    assert (held(tmp_path / "datasets/harth"), len(server.requests)) == (CONTENT, 1)


def test_an_unpinned_archive_says_so_and_its_inner_zip_is_unpacked(server, weeklong, tmp_path, capsys):
    server.files["hapt.zip"] = zipped({"inner.zip": zipped({"Raw/a.txt": "1", "__MACOSX/._a.txt": "2"})})
    assert weeklong("download", "hapt") == 0
    assert held(tmp_path / "datasets/hapt") == {"Raw/a.txt": b"1"}
    assert "not pinned" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("content", "cause"),
    [(zipped({"a": "0" * 2000}), "expands"), (b"<html>", "not a zip")],
    ids=["size", "page"],
)
def test_a_bad_archive_leaves_nothing(server, weeklong, tmp_path, capsys, monkeypatch, content, cause):
    monkeypatch.setattr(download, "MAX_UNPACKED_BYTES", 1000)
    server.files["hapt.zip"] = content
    assert weeklong("download", "hapt") == 2
    assert cause in capsys.readouterr().err
    assert {name for name in held(tmp_path / "datasets") if ".lock" not in name} == {
        "downloads/hapt/hapt.zip"
    }


def test_no_member_lands_outside_the_folder(server, weeklong, tmp_path):
    server.files["hapt.zip"] = zipped({"../../a": "1", "/b": "2"})
    assert weeklong("download", "hapt") == 0
    assert held(tmp_path / "datasets/hapt") == {"a": b"1", "b": b"2"}


def test_a_download_past_the_limit_is_ended(server, weeklong, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(download, "MAX_DOWNLOAD_BYTES", 1000)
    assert weeklong("download") == 1
    assert "far more than the published file" in capsys.readouterr().err
    assert list(held(tmp_path / "datasets")) in ([], ["downloads/harth/.lock"])


def test_links_in_a_tar_are_left_out(tmp_path):
    (source := tmp_path / "set").mkdir()
    (source / "a.txt").write_text("1")
    (source / "link").symlink_to("a.txt")
    with tarfile.open(tmp_path / "set.tar.gz", "w:gz") as archive:
        archive.add(source, "set")
    download._unpack(tmp_path / "set.tar.gz", tmp_path / "out")
    assert held(tmp_path / "out") == {"set/a.txt": b"1"}


def test_a_name_stands_for_its_download_unless_it_is_a_path(server, weeklong, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    workspace = Workspace.open()
    with pytest.raises(InputError, match="weeklong download harth"):
        locate("harth", workspace)
    weeklong("download")
    assert locate("harth", workspace).path == str(tmp_path / "datasets/harth")
    (tmp_path / "harth").mkdir()
    assert locate("harth", workspace).path == str(tmp_path / "harth")


@pytest.mark.parametrize(("name", "message"), [("mobiact", "agreement"), ("hart", "Did you mean 'harth'")])
def test_names_without_a_download(server, weeklong, capsys, name, message):
    assert weeklong("download", name) == 2
    assert message in capsys.readouterr().err
