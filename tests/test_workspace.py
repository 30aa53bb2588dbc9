import pytest

from weeklong.workspace import FOLDERS, Workspace


def modes(root):
    return {(root / name).stat().st_mode & 0o777 for name in FOLDERS}


@pytest.fixture
def open_folder(tmp_path):
    """A folder that was there before, and that everyone may read."""
    (tmp_path / "results").mkdir()
    for folder in (tmp_path, tmp_path / "results"):
        folder.chmod(0o755)
    return tmp_path


def test_what_it_keeps_is_private_though_the_folder_was_there_before(open_folder):
    Workspace.open(open_folder)
    assert modes(open_folder) == {0o700} and open_folder.stat().st_mode & 0o777 == 0o755
    (open_folder / "shards").chmod(0o755)  # as unpacking a copy may do
    Workspace.open(open_folder)
    assert modes(open_folder) == {0o700}


def test_the_owner_can_share_it_and_stop(open_folder, weeklong):
    open_folder.chmod(0o750)
    assert weeklong("share", "--home", open_folder) == 0
    Workspace.open(open_folder)
    assert modes(open_folder) == {0o750}
    assert weeklong("share", "--stop", "--home", open_folder) == 0
    assert modes(open_folder) == {0o700}
