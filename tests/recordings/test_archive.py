import tempfile
import zipfile

import numpy as np
import py7zr
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tests.fixtures.cwa import cwa_bytes, recorded

from weeklong.errors import InputError
from weeklong.recordings import archive
from weeklong.recordings.people.grouping import find
from weeklong.recordings.recording import ReadSettings
from weeklong.storage import Location

PAIR = {
    "7/7-30977_2018-03-01_T.cwa": cwa_bytes(200, seed=2),
    "7/notes.txt": b"worn for a week",
    "7/7-34521_2018-03-01_B.cwa": cwa_bytes(4, seed=1),
}
SAMPLES = [recorded(4, seed=1)[1], recorded(200, seed=2)[1]]
both_kinds = pytest.mark.parametrize("name", ["7.7z", "7.zip"])


def pack(path, members, **options):
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as packed:
            for name, content in members.items():
                packed.writestr(name, content)
    else:
        filters = None if options else [{"id": py7zr.FILTER_LZMA2, "preset": 1}]
        with py7zr.SevenZipFile(path, "w", filters=filters, **options) as packed:
            for name, content in members.items():
                packed.writestr(content, "placeholder")
                packed.header.files_info.files[-1]["filename"] = name  # writestr refuses some names.
    return path


def read(path):
    (source,) = find([Location.of(path)], Location.of(path.parent))
    with source.open(ReadSettings()) as recording:
        return [np.hstack([chunk.samples for chunk in stream.chunks()]) for stream in recording.streams]


@both_kinds
def test_an_archive_reads_like_its_files_and_leaves_nothing_to_clean_up(tmp_path, monkeypatch, name):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    path = pack(tmp_path / name, PAIR)
    np.testing.assert_equal(read(path), SAMPLES)
    with find([Location.of(path)], Location.of(path.parent))[0].open(ReadSettings()):
        assert list(tmp_path.iterdir()) == [path]


@both_kinds
def test_describing_unpacks_nothing(tmp_path, monkeypatch, name):
    monkeypatch.delattr(archive.Archive, "unpacked")
    (source,) = find([Location.of(pack(tmp_path / name, PAIR))], Location.of(tmp_path))
    channels, rate_hz = source.describe(ReadSettings())
    assert (source.subject, channels[::3], rate_hz) == ("7", ("back_x", "thigh_x"), 50)


@both_kinds
@pytest.mark.parametrize("member", ["../out.cwa", "{folder}/out.cwa"])
def test_a_path_that_leads_outside_is_refused(tmp_path, name, member):
    (tmp_path / "in").mkdir()
    path = pack(tmp_path / "in" / name, {member.format(folder=tmp_path): cwa_bytes(2)})
    with pytest.raises(InputError, match="leads outside"):
        read(path)
    assert not list(tmp_path.rglob("*.cwa"))


@both_kinds
def test_a_bomb_is_refused_even_ahead_of_the_recording(tmp_path, monkeypatch, name):
    monkeypatch.setattr(archive, "FREE_EXPANSION_BYTES", 2**20)
    with pytest.raises(InputError, match="would expand"):
        read(pack(tmp_path / name, {"zeros": bytes(2**22), "7.cwa": cwa_bytes(2)}))


@both_kinds
def test_half_a_pair_is_named(tmp_path, name):
    with pytest.raises(InputError, match=r"7_B\.cwa' has no thigh"):
        read(pack(tmp_path / name, {"7_B.cwa": cwa_bytes(2), "__MACOSX/._7_T.cwa": b"litter"}))


def test_a_password_is_named(tmp_path):
    with pytest.raises(InputError, match="needs a password"):
        read(pack(tmp_path / "7.7z", {"7.cwa": cwa_bytes(2)}, password="secret"))


def test_a_zip_of_other_files_is_no_recording(tmp_path):
    assert (
        find([Location.of(pack(tmp_path / "harth.zip", {"S006.csv": b"x,y,z"}))], Location.of(tmp_path)) == []
    )


@both_kinds
def test_a_damaged_archive_gives_the_right_samples_or_a_clear_error(tmp_path, name):
    path = pack(tmp_path / name, {"7_B.cwa": cwa_bytes(2, seed=1), "7_T.cwa": cwa_bytes(2, seed=2)})
    whole, samples = path.read_bytes(), read(path)

    @settings(derandomize=True, deadline=None, max_examples=60, database=None)
    @given(st.integers(0, len(whole) - 1) | st.integers(-200, -1), st.integers(1, 255), st.booleans())
    def check(place, bits, cut):
        content = bytearray(whole)
        content[place] ^= bits
        path.write_bytes(content[:place] if cut else content)
        try:
            np.testing.assert_equal(read(path), samples)
        except InputError as error:
            assert name in str(error)

    check()
